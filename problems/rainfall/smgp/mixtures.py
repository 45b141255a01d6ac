"""The training days' betas as mixtures, by direction, DGP class and day of the year."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ....weather import Days, Floats
from ....weather.schema import StrictModel
from ....weather.seasons import YEAR, day_of_year
from ..dgp.chromosome import BRANCHES
from .weights import ALPHA, BETA, IN_USE

_Shape = Annotated[float, Field(ge=0, le=1e9)]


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
    """Each mixture is a span of `shapes`, whose betas are equally likely."""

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
