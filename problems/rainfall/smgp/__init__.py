"""Stochastic model GP: DGP plus a seasonal formula, under random weights that give paths."""

from .problem import SMGP as SMGP
from .settings import SMGPSettings as SMGPSettings
