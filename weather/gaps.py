"""Missing days: where they are, and what they cost."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..storage.arrays import Days
from .period import Period


@dataclass(frozen=True)
class Gaps:
    """The missing days that were filled, the rows that use them, and the rows given up."""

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
    named = [
        f"{gap.first}" if gap.first == gap.last else f"{gap.first} to {gap.last}"
        for gap in gaps[:3]
    ]
    return ", ".join(named) + (f" and {len(gaps) - 3} more" if len(gaps) > 3 else "")
