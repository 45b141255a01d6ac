"""Missing days: where they are, and which rows they affect."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..runtime.wording import some_of
from ..storage.arrays import Days
from .period import Period

MaxDropped = Annotated[
    float, Field(ge=0, le=1, description="Largest share of training rows that gaps may drop")
]


@dataclass(frozen=True)
class Gaps:
    """The missing days that were filled, the rows that use them, and the rows dropped."""

    filled_days: int = 0
    filled_rows: int = 0
    dropped_rows: int = 0


def longest_runs(days: Days, flags: NDArray[np.bool_]) -> list[Period]:
    """The unbroken runs of flagged days, longest first."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    order = np.argsort(starts - stops, kind="stable")
    return list(map(Period, days[starts[order]].tolist(), days[stops[order] - 1].tolist()))


def name_gaps(days: Days, missing: NDArray[np.bool_]) -> str:
    """The dates of the three longest gaps, for a message."""
    gaps = longest_runs(days, missing)
    return some_of([g.first if g.first == g.last else f"{g.first} to {g.last}" for g in gaps], 3)
