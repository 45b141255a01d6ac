"""The names by which the DEAP benchmark reads GP-ARMA's inputs."""

from deap import gp

from ....weather.temperature.monthly_inputs import MonthlyInputs
from .grammar import genome_of


class Language(MonthlyInputs):
    def primitives(self) -> gp.PrimitiveSetTyped:
        return genome_of(self).trees["index"]
