"""Comparing models over data sets: ranks and their tests, skill, seeds and climate."""

from .comparing import compare as compare
from .result import Comparison as Comparison
