"""Whether a record can train a rainfall model, and what to do when it cannot."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from ...runtime.errors import DataError
from ...runtime.options import option
from ..gaps import gap_error, longest_runs, name_gaps
from ..period import Period, as_date
from ..station import Station
from .lags import LagRows, first_lagged_day
from .windows import Windows

MIN_TRAINING_ROWS = 30


def training_rows(history: Station, windows: Windows, train: Period, max_dropped: float) -> LagRows:
    """The rows of `train`, or a `DataError` for too few years, long gaps or too few rows."""
    require_earlier_years(history, windows.days[0], windows.length, train)
    rows = LagRows.of(windows, train, need_target=True)
    usable = int(rows.usable.sum())
    dropped = len(rows.days) - usable
    if len(rows.days) < MIN_TRAINING_ROWS:
        raise DataError(
            f"{history.source}: training on {train} gives too few rows: {len(rows.days)}, where "
            f"{MIN_TRAINING_ROWS} are needed. A row's {windows.length}-day window must end by "
            f"{history.span.last}. Start the training period earlier, or shorten the window."
        )
    if dropped / len(rows.days) > max_dropped or usable < MIN_TRAINING_ROWS:
        every = LagRows.of(windows, history.span, need_target=True)
        clear = longest_runs(every.days, every.usable)
        choice = f" (rows are complete in {clear[0]})" if clear else ""
        gaps = _whole_gaps(windows, rows.indices[np.isnan(windows.totals_um)[rows.indices]])
        fix = f"Train on other years than {train}{choice}, or raise max_missing"
        raise gap_error(history, dropped, len(rows.days), max_dropped, gaps, fix)
    return rows


def require_earlier_years(
    history: Station, record_start: np.datetime64, window: int, train: Period
) -> None:
    """Refuse a training period whose lags reach back before the first rain value."""
    earliest = as_date(first_lagged_day(record_start, window))
    if train.first >= earliest:
        return
    end = history.source_span.last
    first_year = earliest.year + (earliest > date(earliest.year, 1, 1))
    last_year = end.year - (end < date(end.year, 12, 31))
    if first_year < last_year:
        example = Period(date(first_year, 1, 1), date(min(first_year + 9, last_year - 1), 12, 31))
        fix = (
            f"The file supports periods within {Period(earliest, end)}, such as "
            f"{option('train', str(example))}, which leaves {example.last.year + 1} to test on."
        )
    else:
        fix = (
            f"The file ends on {end}, too soon for a year of training and a year of testing. "
            "Use a longer record."
        )
    years = round((earliest - as_date(record_start)).days / 365.25)
    raise DataError(
        f"{history.source} has too few years before the training period {train}: the lags reach "
        f"back {years} years and its rain starts on {record_start}, so training can start on "
        f"{earliest} at the earliest. {fix}"
    )


def _whole_gaps(windows: Windows, indices: NDArray[np.int64]) -> str:
    """Name the gaps that these windows touch, each from its true start to its true end."""
    gap_number = np.cumsum(~windows.missing)
    touched = np.isin(gap_number, gap_number[windows.missing_within(indices)])
    return name_gaps(windows.days, windows.missing & touched)
