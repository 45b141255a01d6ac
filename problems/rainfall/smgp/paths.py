"""Paths: a Markov chain of directions, and a weight for each day (Algorithm 4).

Each path and day has random numbers of its own, so a day's totals do not depend on which other
days are asked for. No function here ever sees an actual value.
"""

from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ....engine.kernel.compiled import compiled, inlined
from ....operators.random_state import RandomState, random, randrange
from ....weather import Days, Floats
from ....weather.schema import StrictModel
from ....weather.seasons import YEAR, day_of_year
from ..dgp.chromosome import BRANCHES
from .settings import Equation
from .weights import ALPHA, BETA, IN_USE, draw_factor

_Shape = Annotated[float, Field(ge=0, le=1e9)]
_MIN_PROBABILITY = 1e-4
_Probability = Annotated[float, Field(ge=_MIN_PROBABILITY, le=1 - _MIN_PROBABILITY)]


class Betas(StrictModel):
    """One direction's betas, one for each training day that needed it.

    `alpha` and `beta` have a list for each weight of the equation. A β of 0 is a weight of 1.
    """

    day: list[Annotated[int, Field(ge=0, lt=YEAR)]]
    branch: list[Annotated[int, Field(ge=0, lt=len(BRANCHES))]]
    alpha: list[list[Annotated[_Shape, Field(gt=0)]]]
    beta: list[list[_Shape]]

    @classmethod
    def of(cls, weights: Floats, days: Days, branches: NDArray[np.int64]) -> Self:
        """From one direction of the learnt weights, and the class that the rules give each day."""
        used = weights[0, :, IN_USE] > 0
        alpha, beta = (
            [[float(f"{value:.5g}") for value in stage] for stage in weights[:, used, k].tolist()]
            for k in (ALPHA, BETA)
        )
        day = day_of_year(days[used]).tolist()
        return cls(day=day, branch=branches[used].tolist(), alpha=alpha, beta=beta)

    @model_validator(mode="after")
    def _lists_line_up(self) -> Self:
        lengths = {len(each) for each in (self.day, self.branch, *self.alpha, *self.beta)}
        if len(lengths) > 1 or len(self.alpha) != len(self.beta):
            raise ValueError("day, branch and each list of alpha and beta must be equally long")
        return self


class Mixtures(NamedTuple):
    """The training days' betas, pooled into spans of `shapes` that are drawn from evenly."""

    spans: NDArray[np.int64]  # day of the year × class × direction × (start, count)
    shapes: Floats  # beta × stage × (α, β)

    @classmethod
    def of(cls, directions: tuple[Betas, Betas], neighbours: int) -> Self:
        """An empty mixture takes the nearest days of its class, else of any, else a weight of 1."""
        spans, year = np.zeros((YEAR, len(BRANCHES), 2, 2), np.int64), np.arange(YEAR)
        blocks = [np.tile([1.0, 0.0], (1, len(directions[0].alpha), 1))]
        spans[..., 1] = 1
        for branch, direction in np.ndindex(len(BRANCHES), 2):
            betas = directions[direction]
            if not betas.day:
                continue
            own = np.array(betas.branch) == branch
            rows = np.flatnonzero(own | ~own.any())
            rows = rows[np.argsort(np.array(betas.day)[rows], kind="stable")]
            # Three years in a row, so that a span may cross New Year.
            days = (np.array(betas.day)[rows] + YEAR * np.arange(-1, 2)[:, None]).ravel()
            after = np.searchsorted(days, year)
            reach = np.minimum(days[after] - year, year - days[after - 1]).clip(min=neighbours)
            first, end = np.searchsorted(days, [year - reach, year + reach + 1])
            start = first + sum(map(len, blocks))
            spans[:, branch, direction] = np.column_stack([start, end - first])
            blocks.append(np.tile(np.array([betas.alpha, betas.beta]).T[rows], (3, 1, 1)))
        return cls(spans, np.ascontiguousarray(np.concatenate(blocks)))


class DirectionChain(StrictModel):
    """The daily probability that a run of one direction ends, so lengths are geometric (eq. 11)."""

    lowering_ends: _Probability
    raising_ends: _Probability

    @classmethod
    def of(cls, days: Days, raising: NDArray[np.bool_]) -> Self:
        """From the directions that the training days needed. Pairs across a gap do not count."""
        adjacent = np.diff(days).astype(np.int64) == 1
        before, after = raising[:-1][adjacent], raising[1:][adjacent]
        ends = [((after != before)[run].sum() + 0.5) / (run.sum() + 1) for run in (~before, before)]
        lowering_ends, raising_ends = np.clip(ends, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY).tolist()
        return cls(lowering_ends=lowering_ends, raising_ends=raising_ends)


class Parts(NamedTuple):
    """A formula's parts in mm as days × paths, or days × 1 where all paths have the same lags."""

    seasonal: NDArray
    routed: NDArray
    branch: NDArray


def simulate(
    equation: Equation,
    chain: DirectionChain,
    mixtures: Mixtures,
    days: Days,
    parts: Parts,
    count: int,
    seed: int,
) -> NDArray[np.float32]:
    """Totals in mm as days × paths."""
    out, raising = np.empty((len(days), count), np.float32), np.zeros(count, np.bool_)
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    calendar = np.column_stack([days.astype(np.int64), day_of_year(days)])
    limits = chain.raising_ends, 1 - chain.lowering_ends
    parts = Parts(*(np.array(each, order="C") for each in parts))
    _simulate(equation, limits, mixtures, calendar, parts, key[0], key.copy(), raising, out)
    return out


@compiled
def _simulate(
    equation: int,
    limits: tuple[float, float],
    mixtures: Mixtures,
    calendar: NDArray,
    parts: Parts,
    key: int,
    rng_state: RandomState,
    raising: NDArray,
    out: NDArray,
) -> None:
    for row in range(len(calendar)):
        day, spans = calendar[row, 0], mixtures.spans[calendar[row, 1]]
        follows = row > 0 and calendar[row - 1, 0] == day - 1
        for path in range(len(raising)):
            was = raising[path] if follows else _direction(limits, key, path, day - 1, rng_state)
            limit = limits[0] if was else limits[1]
            raising[path] = _first_draw(key, path, day, rng_state) >= limit
            k = min(path, parts.branch.shape[1] - 1)
            span = spans[parts.branch[row, k], int(raising[path])]
            betas = mixtures.shapes[span[0] + randrange(rng_state, span[1])]
            seasonal, routed = parts.seasonal[row, k], parts.routed[row, k]
            out[row, path] = _weighted(equation, seasonal, routed, betas, raising[path], rng_state)


@inlined
def _weighted(
    equation: int,
    seasonal: float,
    routed: float,
    betas: NDArray,
    raising: bool,
    rng_state: RandomState,
) -> float:
    first = draw_factor(betas[0, 0], betas[0, 1], raising and equation != 6, rng_state)
    if equation == 8:
        total = first * (seasonal + routed)
    elif equation == 6:
        total = first * seasonal + (1 - first) * routed
    else:
        second = draw_factor(betas[1, 0], betas[1, 1], raising, rng_state)
        total = first * seasonal + second * routed
    return max(total, 0.0)


@inlined
def _first_draw(key: int, path: int, day: int, rng_state: RandomState) -> float:
    """Seed the random state for one path and day, and draw the Markov chain's number."""
    place = np.uint64(path) * np.uint64(0xD1342543DE82EF95)
    rng_state[0] = key + place + np.uint64(day) * np.uint64(0xA0761D6478BD642F)
    return random(rng_state)


@inlined
def _direction(
    limits: tuple[float, float], key: int, path: int, day: int, rng_state: RandomState
) -> bool:
    """Whether a path raises on a day, traced back to a draw that ignores the day before."""
    swapped = False
    while True:
        draw = _first_draw(key, path, day, rng_state)
        after_raising, after_lowering = draw >= limits[0], draw >= limits[1]
        if after_raising == after_lowering:
            return after_raising != swapped
        swapped, day = swapped != after_lowering, day - 1
