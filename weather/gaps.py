"""Missing days: where they are, and which rows they affect."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..runtime.errors import DataError
from ..runtime.wording import some_of
from ..storage.arrays import Days
from .period import Period
from .station import Station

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


def gap_error(
    history: Station, dropped: int, rows: int, max_dropped: float, gaps: str, fix: str
) -> DataError:
    """The error for `gaps` that drop too many training rows. `fix` is one way to keep more."""
    why = "which leaves too few"
    if dropped > max_dropped * rows:
        why, fix = f"more than max_dropped ({max_dropped:g}) allows", f"{fix}, or raise max_dropped"
    return DataError(
        f"{history.source}: gaps spoil {dropped:,} of the {rows:,} training rows, {why}. Missing: "
        f"{gaps}. {fix}."
    )
