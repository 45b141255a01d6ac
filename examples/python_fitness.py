"""A fitness in plain Python that sees the outputs, the data and the formula.

    evoray run examples/python_fitness.py:Robust --out out/robust

One reading in ten is wild. The RMSE would chase those; the median error does not.
"""

import math

import numpy as np

from evoray.engine import primitives
from evoray.problems import Candidate, TableProblem, TableSettings


class Robust(TableProblem):
    """The distance that an accelerating body covers, from faulty readings."""

    target = "distance"
    functions = (primitives.add, primitives.sub, primitives.mul)

    @classmethod
    def make_table(cls, settings: TableSettings) -> dict[str, np.ndarray]:
        rng = np.random.default_rng(0)
        speed, time = rng.uniform(0, 3, (2, 300))
        distance = speed * time + time**2
        distance[::10] += rng.uniform(20, 60, 30)
        return {"speed": speed, "time": time, "distance": distance}

    def fitness(self, candidate: Candidate) -> float:
        if "time" not in candidate.formula():
            return math.inf
        errors = np.abs(candidate.outputs() - self.data["distance"])
        return float(np.median(errors)) + 0.001 * candidate.size
