"""Symbolic regression on any table.

The search is compiled and works in float32: `units`, `fitness`, `breeder`, `edits` and `tuning`.
What it finds becomes float64 formulas in `front`, by way of `algebra` and `constants`.
"""

from .formula import Formula
from .problem import Regression as Regression
from .settings import RegressionSettings as RegressionSettings

__all__ = ["Formula"]
