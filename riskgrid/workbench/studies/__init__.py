"""The full study and the analyses: their options, running them, and their results."""
