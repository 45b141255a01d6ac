"""A contract's index from a model that simulates single days, of rain or temperature."""

from collections.abc import Callable

import numpy as np

from ...weather import Floats, Period, Station
from ...weather.temperature.daily_model import MAX_DAYS_AHEAD
from ..index_distribution import Totals
from ..record import Standing

_HELD_VALUES = 5_000_000

Simulator = Callable[[Station, Period, int, int], Floats]


def summed_days(
    simulate: Simulator, standing: Standing, count: int, rng: np.random.Generator
) -> Totals:
    """Each path's total of the days to come, each of them read and rounded as the contract says."""
    known, rest = standing.known, standing.rest
    assert rest is not None
    step = _HELD_VALUES // min((rest.last - known.span.last).days, MAX_DAYS_AHEAD)
    sizes = [min(step, count - start) for start in range(0, count, step)]
    paths = (simulate(known, rest, size, int(rng.integers(2**63))) for size in sizes)
    return Totals(np.concatenate([standing.contract.simulated(x).sum(axis=1) for x in paths]), [])
