"""The three primitive sets of the paper's Table 2."""

import functools

from ....engine import Genome
from ....engine.primitives import add, cos, div, exp, log, mul, sin, sqrt, sub, uniform
from ....weather.temperature.monthly_inputs import MonthlyInputs
from ...tabular import primitive_set


@functools.cache
def genome_of(inputs: MonthlyInputs) -> Genome:
    """One tree of these variables, and of constants within ±1 or ±10."""
    functions = [add, sub, mul, div, exp, log, sqrt, *(() if inputs.order else (sin, cos))]
    pset = primitive_set(inputs.names, functions, constants=None)
    pset.addEphemeralConstant("constant", uniform((-1, 1), (-10, 10)), float)
    return Genome({"index": pset})
