"""The evolved models, one plug-in each, and what those that forecast weather have in common."""

from .forecasting import ForecastProblem

__all__ = ["ForecastProblem"]
