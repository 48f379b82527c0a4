"""The start screen, and importing files."""
