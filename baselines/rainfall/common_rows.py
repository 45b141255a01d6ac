"""Which days a rainfall model without lags forecasts, so that it is scored on DGP's rows."""

import numpy as np

from ...runtime.errors import DataError
from ...storage.arrays import column_view
from ...weather import Days, Floats, Gaps, Period, RainTotal, Station
from ...weather.gaps import gap_error, name_gaps
from ...weather.period import month_index
from ...weather.rainfall.lags import first_lagged_day
from ...weather.temperature.daily_model import MAX_DAYS_AHEAD


def common_rows(target: RainTotal, station: Station, period: Period) -> tuple[Days, Gaps]:
    """The period's days, except those that a model of the lags cannot forecast because of gaps.

    The record's first years and ten years after its end are kept: no lag model is scored there.
    """
    matrix, days = target.lag_matrix(station, period), period.days()
    start = station.span.days()[np.isnan(station.values("prcp_mm")).argmin()]
    end = np.datetime64(station.span.last)
    early = (days >= start + target.window) & (days < first_lagged_day(start, target.window))
    ahead = (days > end) & (days <= end + MAX_DAYS_AHEAD)
    return days[early | ahead | np.isin(days, column_view(matrix.table, "date"))], matrix.gaps


def require_a_year(history: Station, days: Days, values: Floats, max_dropped: float) -> None:
    """Refuse training values that miss a calendar month, or that have too many gaps."""
    missing = np.isnan(values)
    if len(days) and missing.mean() > max_dropped:
        record = history.span.days()
        gaps = name_gaps(record, np.isnan(history.values("prcp_mm")) & (record >= days[0]))
        fix = "Train on other years"
        raise gap_error(history, missing.sum(), len(days), max_dropped, gaps, fix)
    months = len(np.unique(month_index(days[~missing])))
    if months < 12:
        raise DataError(
            f"{history.source}: the training rows fall in only {months} of the 12 calendar months, "
            "and this model needs them all. Train on more years."
        )
