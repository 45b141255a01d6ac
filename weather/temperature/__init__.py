"""The daily and monthly temperature targets, their indices and their lags."""
