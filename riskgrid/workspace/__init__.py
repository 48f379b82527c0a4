"""Editing a site's files with undo, and computing their results again after each edit."""
