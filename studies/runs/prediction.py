"""Forecasts from a stored model."""

import os
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.errors import DataError, InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...storage.arrays import arrow_column, repeated, table_of
from ...storage.tables.data_table import DataTable
from ...weather import MonthlyIndex, Period, Station
from ..stations.fingerprint import data_mismatch_warning
from ..tasks.class_model import ClassModel, predict_classes
from ..tasks.forecast import date_columns
from ..tasks.preparation import read_data
from ..tasks.table_model import TableModel, predict_rows
from .evolution import engine_notes
from .spec import PeriodLike, as_period
from .stored_model import StoredForecaster, load_model

_DAYS_AHEAD = 31


def predict(
    run: str | os.PathLike[str],
    data: Any,
    *,
    period: PeriodLike = None,
    model: str | type | None = None,
    functions: Any = None,
    progress: Progress | None = None,
) -> pa.Table:
    """Forecast with a run's folder or its `model.json`, and no cluster.

    The table has `date`, `predicted`, `climatology`, `actual` (null while unknown) and `unit`, for
    each day of `period` whose lags are known. By default that runs from the first day that the
    model has not seen to a month after the data's end. Opening a stored model never runs code,
    so that of a plug-in that is not installed needs `model`, as its class or "file.py:Name".
    One with your own functions needs `functions`: their file, or a list of files or functions.

    A model with an interval adds `lower` and `upper`.

    Temperature models add `issued` and `horizon`, and daily ones `ar5`. A monthly index runs as
    many months past the data's end as the model forecasts.

    For `series`, it has the columns of the run's predictions, to `horizon` steps past the data.
    For another model of a table, it has `row`, `predicted`, the training `mean` and `actual`.
    For one of classes, a `probability_` of each class takes the place of `mean`.
    """
    progress = progress or Progress()
    kind, stored = load_model(Path(run), model, functions)
    with engine_notes(progress), kind.running():
        source = read_data(kind, data, progress)
        if isinstance(stored, StoredForecaster) and isinstance(source, Station):
            if warning := data_mismatch_warning(Path(run), stored.model, source):
                progress.note(warning)
            return _forecast(stored, source, period, progress)
        if isinstance(source, DataTable) and not isinstance(stored, StoredForecaster | TableModel):
            from ..tasks.series import predict_series

            return predict_series(stored, source, as_period(period, option("period")), progress)
        if period is not None or not isinstance(source, DataTable):
            raise InputError(
                f"{kind.name} predicts the rows of a table. Give {option('data')}, and no "
                f"{option('period')}."
            )
        if isinstance(stored, ClassModel):
            return predict_classes(stored, kind.kind, source, progress)
        assert isinstance(stored, TableModel)
        return predict_rows(stored, kind.kind, source, progress)


def _forecast(
    stored: StoredForecaster, station: Station, period: PeriodLike, progress: Progress
) -> pa.Table:
    target = stored.model.target
    ahead = _DAYS_AHEAD * (target.horizon if isinstance(target, MonthlyIndex) else 1)
    first_new_day = min(stored.known_until, station.span.last) + timedelta(1)
    period = as_period(period, option("period")) or Period(
        max(first_new_day, station.span.first), station.span.last + timedelta(ahead)
    )
    forecast = stored.model.forecast(station, period)
    if not len(forecast.days):
        raise DataError(
            f"{station.source} (from {station.span.first} to {station.span.last}) does not give "
            f"the model's lags for any day of {period}. Use a file that reaches further back, has "
            f"fewer gaps or ends later, or choose another {option('period')}."
        )

    if forecast.days[0] <= np.datetime64(stored.known_until):
        progress.note(
            f"The model has seen data up to {stored.known_until}, so forecasts up to then are "
            "in sample."
        )
    rows = "rows" if isinstance(target, MonthlyIndex) else "days"
    if (gaps := forecast.gaps).filled_days or gaps.dropped_rows:
        progress.note(
            f"Gaps: {gaps.filled_days:,} missing days were filled, and {gaps.dropped_rows:,} "
            f"{rows} have no forecast."
        )
    if forecast.fallbacks:
        progress.note(f"On {forecast.fallbacks:,} {rows} a fallback replaced an unusable output.")
    actual = target.observed(station, forecast.days)
    columns = date_columns(forecast, target) | forecast.columns()
    columns |= stored.baselines.columns(station, forecast)
    columns["actual"] = arrow_column(actual, np.isnan(actual))
    return table_of(columns | {"unit": repeated(target.unit, len(actual))})
