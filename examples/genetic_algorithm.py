"""A genome with no trees: a genetic algorithm on real, integer and categorical genes.

evoray run examples/genetic_algorithm.py:Tanks --set volume=80 --out out/tanks
"""

import math

from pydantic import Field

from evoray.engine import Categorical, Genome, Integer, Real
from evoray.operators import BreedingSettings
from evoray.problems import Candidate, StandardProblem

# The price of a square metre of wall, and the height in metres that such a wall can bear.
MATERIALS = {"plastic": (30, 1.0), "steel": (45, 2.5), "concrete": (70, 6.0)}
WIDEST = 2.2  # the largest radius in metres that a lorry can carry


class TankSettings(BreedingSettings):
    volume: float = Field(default=100, gt=0, description="Cubic metres to store")


class Tanks(StandardProblem[TankSettings]):
    """The cheapest set of equal, closed, round tanks that holds a volume."""

    Settings = TankSettings

    def make_genome(self) -> Genome:
        height = Real("height", 0.5, 6, step=0.1)
        material = Categorical("material", list(MATERIALS))
        return Genome(genes=[height, Integer("count", 1, 40), material])

    def fitness(self, candidate: Candidate) -> float:
        height, count = candidate.genes["height"], candidate.genes["count"]
        price, tallest = MATERIALS[candidate.genes["material"]]
        radius = math.sqrt(self.settings.volume / (count * math.pi * height))
        if height > tallest or radius > WIDEST:
            return math.inf
        return count * price * 2 * math.pi * radius * (radius + height)
