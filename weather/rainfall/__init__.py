"""The rainfall target and its lag matrix."""
