"""The 21 rainfall lags of Cramer, Kampouridis and Freitas, and the matrix that holds them."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...storage.arrays import Days, arrow_table, column_view
from ..gaps import Gaps
from ..period import Period, month_index, years_before
from .windows import MICROMETRES_PER_MM, Windows

WINDOW_LAGS = 11
YEAR_LAGS = 10
RAIN_LAGS: tuple[str, ...] = (
    *(f"r_t{k}" for k in range(1, WINDOW_LAGS + 1)),
    *(f"r_y{k}" for k in range(1, YEAR_LAGS + 1)),
)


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


def lags_ahead(windows: Windows, period: Period) -> pa.Table:
    """The period's days from the second after the record's end, with NaN for unknown lags."""
    first = max(np.datetime64(period.first, "D"), windows.days[-1] + 2)
    last = min(np.datetime64(period.last, "D"), windows.days[-1] + 366 * WINDOW_LAGS)
    days = np.arange(first, last + 1)
    lags = _tenths(windows)[windows.index(lag_starts(days, windows.length))]
    return arrow_table(
        days, {"month": month_index(days), **dict(zip(RAIN_LAGS, lags, strict=True))}
    )


def _tenths(windows: Windows) -> NDArray[np.float32]:
    return (windows.totals_um / (MICROMETRES_PER_MM / 10)).astype(np.float32)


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
        tenths = _tenths(self.windows)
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
