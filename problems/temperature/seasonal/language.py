"""The three languages of the paper's Table 2."""

import functools
from dataclasses import dataclass
from typing import Annotated

from deap import gp
from pydantic import Field

from ....engine import Genome
from ....engine.primitives import add, cos, div, exp, log, mul, sin, sqrt, sub, uniform
from ...tabular import primitive_set

MAX_ORDER = 120
WINDOW_STEP = 6


@dataclass(frozen=True)
class Language:
    """Formulas of the last `order` months, or of the month count `t` if `order` is 0.

    With `moving`, they also read the mean and deviation of the last 6, 12, … months.
    """

    order: Annotated[int, Field(ge=0, le=MAX_ORDER)]
    moving: bool = False

    @property
    def windows(self) -> range:
        """The lengths of the moving windows."""
        return range(WINDOW_STEP, self.order + 1 if self.moving else 0, WINDOW_STEP)

    @property
    def lags(self) -> list[str]:
        """The lags' names, the latest month first."""
        return [f"y{k}" for k in range(1, self.order + 1)]

    @property
    def inputs(self) -> list[str]:
        """Every variable's name."""
        moving = [f"{kind}{length}" for length in self.windows for kind in ("mean", "sd")]
        return [*self.lags, *moving] or ["t"]

    def primitives(self) -> gp.PrimitiveSetTyped:
        """The functions, the variables, and constants within ±1 or ±10."""
        functions = [add, sub, mul, div, exp, log, sqrt, *(() if self.order else (sin, cos))]
        pset = primitive_set(self.inputs, functions, constants=None)
        pset.addEphemeralConstant("constant", uniform((-1, 1), (-10, 10)), float)
        return pset


@functools.cache
def genome_of(language: Language) -> Genome:
    """One tree in a language."""
    return Genome({"index": language.primitives()})
