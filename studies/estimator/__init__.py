"""Symbolic regression and classification for scikit-learn. Only this folder imports it."""

from .classifier import SymbolicClassifier
from .regressor import SymbolicRegressor

__all__ = ["SymbolicClassifier", "SymbolicRegressor"]
