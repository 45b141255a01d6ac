"""A hybrid genome: a tree for a law, and a gene for the level at which its sensor saturates.

evoray run examples/hybrid_genome.py:Sensor --out out/sensor
"""

import numpy as np
import pyarrow as pa

from evoray.engine import Genome, Real, primitives
from evoray.problems import Candidate, Solution, TableProblem, TableSettings, primitive_set


class Sensor(TableProblem):
    """The power in a resistor, read by a meter that has a ceiling."""

    target = "reading"

    @classmethod
    def make_table(cls, settings: TableSettings) -> dict[str, np.ndarray]:
        current, resistance = np.random.default_rng(0).uniform(0.5, 3, (2, 400))
        reading = np.minimum(current**2 * resistance, 12.5)
        return {"current": current, "resistance": resistance, "reading": reading}

    def make_genome(self) -> Genome:
        functions = (primitives.add, primitives.sub, primitives.mul)
        power = primitive_set(self.inputs, functions, constants=None)
        return Genome({"power": power}, [Real("ceiling", 0, 30, step=0.2)])

    def fitness(self, candidate: Candidate) -> float:
        reading = np.minimum(candidate.outputs("power"), candidate.genes["ceiling"])
        return float(np.sqrt(np.mean((reading - self.data["reading"]) ** 2)))

    def predict(self, solution: Solution, table: pa.Table) -> np.ndarray:
        return np.minimum(super().predict(solution, table), solution.genes["ceiling"])
