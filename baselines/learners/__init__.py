"""Regressors on plain arrays, which know nothing of weather. Each is stored as its numbers."""
