"""The map: the plan, the field, and drawing on it."""
