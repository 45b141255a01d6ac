"""Initialisation, selection, crossover, mutation, elitism and migration, on packed populations."""

from .breeder import StandardBreeder
from .settings import BreedingSettings

__all__ = ["BreedingSettings", "StandardBreeder"]
