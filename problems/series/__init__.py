"""Forecasts of any dated table: a linear autoregression, plus formulas under the guard."""

from .problem import Series as Series
