"""Decomposition GP: three formulas, for low, medium and high rain, and rules that choose one."""

from .problem import DGP as DGP
from .settings import DGPSettings as DGPSettings
