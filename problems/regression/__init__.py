"""Symbolic regression and classification on any table. Its parts are in `problems.switches`."""

from ...engine.expressions.formula import Formula
from .classification import Classification as Classification
from .problem import Regression as Regression
from .settings import RegressionSettings as RegressionSettings

__all__ = ["Formula"]
