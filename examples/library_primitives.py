"""Kepler's third law from a table of orbits, with primitives from evoray's library.

    evoray run examples/library_primitives.py:Kepler --out out/kepler

The kernel scores each formula by its RMSE, so there is no fitness to write. With `--data FILE`,
a CSV or Parquet table that has a column `period` takes the place of `make_table`.
"""

import numpy as np

from evoray.engine import primitives
from evoray.problems import TableProblem, TableSettings


class Kepler(TableProblem):
    """A planet's year, from the size of its orbit and the mass of its star."""

    target = "period"
    functions = (primitives.add, primitives.sub, primitives.mul, primitives.div, primitives.sqrt)
    constants = None

    @classmethod
    def make_table(cls, settings: TableSettings) -> dict[str, np.ndarray]:
        rng = np.random.default_rng(0)
        axis = rng.uniform(0.3, 5, 500)  # astronomical units
        mass = rng.uniform(0.5, 2, 500)  # suns
        tilt = rng.uniform(0, 1, 500)  # has no bearing on the period
        return {"axis": axis, "mass": mass, "tilt": tilt, "period": np.sqrt(axis**3 / mass)}
