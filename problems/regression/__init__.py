"""Symbolic regression on any table.

The compiled search works in float32 (`units`, `fitness` and `breeder`). `front` turns the trees
that it finds into simplified float64 formulas.
"""

from ...engine.expressions.formula import Formula
from .problem import Regression as Regression
from .settings import RegressionSettings as RegressionSettings

__all__ = ["Formula"]
