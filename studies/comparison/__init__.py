"""Comparing models over data sets: ranks and their tests, skill, seeds and climate."""

from .comparing import compare
from .result import Comparison

__all__ = ["Comparison", "compare"]
