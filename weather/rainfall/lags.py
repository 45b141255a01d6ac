"""Rain totals over sliding windows, and the 21 lags of them of Cramer, Kampouridis and Freitas."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...storage.arrays import Days, Floats, arrow_table, column_view
from ..gaps import Gaps
from ..period import Period, month_index, years_before
from ..station import Station

# Sums are whole micrometres. Unlike floats they are the same on any processor, and a difference
# of running sums does not depend on the days outside its window.
MICROMETRES_PER_MM = 1000

WINDOW_LAGS = 11
YEAR_LAGS = 10
RAIN_LAGS: tuple[str, ...] = (
    *(f"r_t{k}" for k in range(1, WINDOW_LAGS + 1)),
    *(f"r_y{k}" for k in range(1, YEAR_LAGS + 1)),
)


def mean_mm(rain_mm: Floats) -> float:
    """The mean of known amounts of rain, to a whole micrometre."""
    return round(int(_micrometres(rain_mm).sum()) / len(rain_mm)) / MICROMETRES_PER_MM


def _micrometres(rain_mm: Floats) -> NDArray[np.int64]:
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
        totals = _sliding_sums(_micrometres(rain), length)
        totals = np.where(missing_days <= max_filled, totals, np.nan)
        return cls(length, days, missing, np.append(totals, np.nan), np.append(missing_days, 0))

    @property
    def outside(self) -> int:
        """The index of every window that reaches outside the record."""
        return len(self.totals_um) - 1

    def index(self, starts: Days) -> NDArray[np.int64]:
        """The index of the window that starts on each day."""
        offsets = (starts - self.days[0]).astype(np.int64)
        return np.where((offsets >= 0) & (offsets < self.outside), offsets, self.outside)

    def totals_mm(self, starts: Days) -> Floats:
        """The total of the window that starts on each day."""
        return self.totals_um[self.index(starts)] / MICROMETRES_PER_MM

    def tenths(self) -> NDArray[np.float32]:
        """Every window's total in tenths of a millimetre."""
        return (self.totals_um / (MICROMETRES_PER_MM / 10)).astype(np.float32)

    def lags_ahead(self, period: Period) -> pa.Table:
        """The period's days from the second after the record's end, with NaN for unknown lags."""
        first = max(np.datetime64(period.first, "D"), self.days[-1] + 2)
        last = min(np.datetime64(period.last, "D"), self.days[-1] + 366 * WINDOW_LAGS)
        days = np.arange(first, last + 1)
        lags = zip(RAIN_LAGS, self.tenths()[self.index(lag_starts(days, self.length))], strict=True)
        return arrow_table(days, {"month": month_index(days), **dict(lags)})

    def missing_within(self, indices: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Flag the record's missing days that lie in any of these windows."""
        opens = np.zeros(len(self.days), np.int64)
        opens[indices[self.missing_days[indices] > 0]] = 1
        padded = np.concatenate([np.zeros(self.length - 1, np.int64), opens])
        return self.missing & (_sliding_sums(padded, self.length) > 0)


def _sliding_sums(values: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    running = np.concatenate([np.zeros(1, np.int64), np.cumsum(values)])
    return running[length:] - running[:-length]


@dataclass(frozen=True)
class LagMatrix:
    """A table of targets and their lags, in one chunk and without nulls. Only a target can be NaN.

    For rain it has one row a day: `date`, `month` (0 to 11), `target` and the `RAIN_LAGS`, as
    float32 in tenths of a millimetre, the papers' unit.
    """

    table: pa.Table
    gaps: Gaps


def lag_starts(days: Days, window: int) -> Days:
    """The first day of each lag's window: a row for each of `RAIN_LAGS`, a column for each day.

    A year back is never less than 365 days, so every window ends before its day.
    """
    windows_back = days - window * np.arange(1, WINDOW_LAGS + 1)[:, None]
    years_back = years_before(days, np.arange(1, YEAR_LAGS + 1)[:, None])
    return np.concatenate([windows_back, years_back])


def first_lagged_day(record_start: np.datetime64, window: int) -> np.datetime64:
    """The first day whose lags all lie in a record that starts on `record_start`."""
    days = record_start + np.arange(366 * max(WINDOW_LAGS, YEAR_LAGS) + 1)
    return days[(lag_starts(days, window) >= record_start).all(axis=0).argmax()]


@dataclass(frozen=True, eq=False)
class LagRows:
    """The candidates for a lag matrix: days whose windows lie in the record, gaps or not.

    `indices` holds each day's windows, the target's first. `usable` flags the days on which no
    needed window has too many gaps.
    """

    windows: Windows
    days: Days
    indices: NDArray[np.int64]
    usable: NDArray[np.bool_]

    @classmethod
    def of(cls, windows: Windows, period: Period, *, need_target: bool) -> Self:
        """Find the period's candidates."""
        first = max(np.datetime64(period.first, "D"), windows.days[0])
        last = min(np.datetime64(period.last, "D"), windows.days[-1] + 1)
        days = np.arange(first, last + 1)
        indices = windows.index(np.concatenate([days[None], lag_starts(days, windows.length)]))
        needed = indices if need_target else indices[1:]
        inside = (needed != windows.outside).all(axis=0)
        usable = np.isfinite(windows.totals_um)[needed[:, inside]].all(axis=0)
        return cls(windows, days[inside], indices[:, inside], np.asarray(usable))

    def matrix(self) -> LagMatrix:
        """The usable rows, with the count of what was filled and dropped."""
        days, indices = self.days[self.usable], self.indices[:, self.usable]
        tenths = self.windows.tenths()
        totals = dict(zip(("target", *RAIN_LAGS), tenths[indices], strict=True))
        filled = ((self.windows.missing_days > 0) & ~np.isnan(tenths))[indices]
        gaps = Gaps(
            filled_days=int(self.windows.missing_within(indices[filled]).sum()),
            filled_rows=int(filled.any(axis=0).sum()),
            dropped_rows=len(self.days) - len(days),
        )
        return LagMatrix(arrow_table(days, {"month": month_index(days), **totals}), gaps)


def with_time(table: pa.Table, origin: date) -> pa.Table:
    """A lag matrix with the column `t`, the days since `origin`."""
    columns = {name: column_view(table, name) for name in table.column_names}
    days = columns.pop("date")
    return arrow_table(days, {**columns, "t": (days - np.datetime64(origin)).astype(np.float32)})
