"""A package, so that the browser's fixture ends with these tests."""
