"""Rain totals over sliding windows, in exact arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...storage.arrays import Days, Floats
from ..period import month_index
from ..station import Station

# Sums are whole micrometres. Unlike floats they are the same on any processor, and a difference
# of running sums does not depend on the days outside its window.
MICROMETRES_PER_MM = 1000


def micrometres(rain_mm: Floats) -> NDArray[np.int64]:
    """Known amounts of rain as whole micrometres."""
    return np.rint(rain_mm * MICROMETRES_PER_MM).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Windows:
    """The windows of a station's rain record, which runs from its first rain value to its end.

    `totals_um` and `missing_days` hold one entry for each window, by its first day, and then one
    for all windows that reach outside the record. A total is NaN where it is unknown.
    """

    length: int
    days: Days
    missing: NDArray[np.bool_]
    totals_um: Floats
    missing_days: NDArray[np.int64]

    @classmethod
    def of(cls, station: Station, length: int, max_filled: int, fill_mm: Sequence[float]) -> Self:
        """Total each window, filling up to `max_filled` days with their months' `fill_mm`."""
        rain = station.values("prcp_mm")
        start = int(np.isnan(rain).argmin())
        rain, days = rain[start:].copy(), station.span.days()[start:]
        missing = np.isnan(rain)
        rain[missing] = np.asarray(fill_mm)[month_index(days[missing])]
        missing_days = _sliding_sums(missing.astype(np.int64), length)
        totals = np.where(
            missing_days <= max_filled, _sliding_sums(micrometres(rain), length), np.nan
        )
        return cls(length, days, missing, np.append(totals, np.nan), np.append(missing_days, 0))

    @property
    def outside(self) -> int:
        """The index of every window that reaches outside the record."""
        return len(self.totals_um) - 1

    def index(self, starts: Days) -> NDArray[np.int64]:
        """The index of the window that starts on each day."""
        offsets = (starts - self.days[0]).astype(np.int64)
        return np.where((offsets >= 0) & (offsets < self.outside), offsets, self.outside)

    def missing_within(self, indices: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Flag the record's missing days that lie in any of these windows."""
        opens = np.zeros(len(self.days), np.int64)
        opens[indices[self.missing_days[indices] > 0]] = 1
        padded = np.concatenate([np.zeros(self.length - 1, np.int64), opens])
        return self.missing & (_sliding_sums(padded, self.length) > 0)


def _sliding_sums(values: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    running = np.concatenate([np.zeros(1, np.int64), np.cumsum(values)])
    return running[length:] - running[:-length]
