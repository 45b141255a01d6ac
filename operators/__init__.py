"""Initialisation, selection, crossover, mutation, elitism and migration, on packed populations."""

from .breeder import StandardBreeder
from .deap_breeder import DeapBreeder
from .settings import BreedingSettings

__all__ = ["BreedingSettings", "DeapBreeder", "StandardBreeder"]
