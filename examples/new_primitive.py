"""New primitives as plain functions. Each run says how they will be computed.

evoray run examples/new_primitive.py:Compiled --out out/compiled
evoray run examples/new_primitive.py:ByNumPy --out out/by-numpy
"""

import numpy as np
from scipy import special

from evoray.engine import primitives
from evoray.problems import TableProblem, TableSettings


def ramp(x: float) -> float:
    """Arithmetic, branches and `math` compile into the kernel."""
    return x if x > 0 else 0.0


def normal_cdf(x: np.ndarray) -> np.ndarray:
    """Numba does not know SciPy, so NumPy runs this one on whole columns."""
    return special.ndtr(x)


class Compiled(TableProblem):
    """The payoff of a number of call options."""

    target = "payoff"
    functions = (primitives.add, primitives.sub, primitives.mul, ramp)

    @classmethod
    def make_table(cls, settings: TableSettings) -> dict[str, np.ndarray]:
        index, strike, lots = np.random.default_rng(0).uniform(1, 3, (3, 400))
        payoff = lots * np.maximum(index - strike, 0)
        return {"index": index, "strike": strike, "lots": lots, "payoff": payoff}


class ByNumPy(Compiled):
    """The same search with one more primitive, which the kernel cannot run."""

    functions = (*Compiled.functions, normal_cdf)
