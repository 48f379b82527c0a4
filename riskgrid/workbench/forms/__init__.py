"""Forms and tables, made from the keys."""
