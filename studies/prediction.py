"""Forecasts from a stored model."""

import os
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import ValidationError

from ..baselines import Baselines
from ..engine import InputError
from ..engine.compiled import watch_compilation
from ..problems.ensemble import Ensemble
from ..weather import DataError, Forecaster, MonthlyIndex, Period, Station
from .documents import read_document
from .forecast_task import dating
from .models import Model, find_model, installed_models
from .outcome import MODEL_FILE
from .progress import COMPILING, Progress, relaying_log
from .spec import PeriodLike, as_period
from .table_model import TableModel
from .table_prediction import predict_rows
from .tables import DataTable
from .tasks import read_data

_DAYS_AHEAD = 31
_FIX = "Give the folder that `evoray run --out` wrote, or its model.json, unchanged."


@dataclass(frozen=True)
class _Stored:
    model: Forecaster
    baselines: Baselines
    known_until: date


def predict(
    run: str | os.PathLike[str],
    data: Any,
    *,
    period: PeriodLike = None,
    model: str | None = None,
    progress: Progress | None = None,
) -> pa.Table:
    """Forecast with a run's folder or its `model.json`, and no cluster.

    The table has `date`, `predicted`, `climatology`, `actual` (null while unknown) and `unit`, for
    each day of `period` whose lags are known. By default that runs from the first day that the
    model has not seen to a month after the data's end. A stored model never makes code run, so
    one of a plug-in that is not installed needs `model`, such as "file.py:Name".

    Temperature models add `issued` and `horizon`, and daily ones `ar5`. A monthly index runs as
    many months past the data's end as the model forecasts.

    For a model of a table, it has `row`, `predicted`, the training `mean` and `actual`.
    """
    progress = progress or Progress()
    kind, stored = _load(Path(run), model)
    with watch_compilation(lambda: progress.note(COMPILING)), relaying_log(progress):
        source = read_data(kind, data)
        if isinstance(stored, _Stored) and isinstance(source, Station):
            return _forecast(stored, source, period, progress)
        if period is not None or not isinstance(source, DataTable):
            raise InputError(
                f"{kind.name} predicts the rows of a table. Give --data, and no --period."
            )
        assert isinstance(stored, TableModel)
        return predict_rows(stored, kind.kind, source, progress)


def _forecast(
    stored: _Stored, station: Station, period: PeriodLike, progress: Progress
) -> pa.Table:
    target = stored.model.target
    ahead = _DAYS_AHEAD * (target.horizon if isinstance(target, MonthlyIndex) else 1)
    unseen = min(stored.known_until, station.span.last) + timedelta(1)
    period = as_period(period, "--period") or Period(
        max(unseen, station.span.first), station.span.last + timedelta(ahead)
    )
    forecast = stored.model.forecast(station, period)
    if not len(forecast.days):
        raise DataError(
            f"{station.source} (from {station.span.first} to {station.span.last}) does not give "
            f"the model's lags for any day of {period}. Use a file that reaches further back, has "
            "fewer gaps or ends later, or choose another --period."
        )

    if forecast.days[0] <= np.datetime64(stored.known_until):
        progress.note(
            f"The model has seen data up to {stored.known_until}: days until then are no test."
        )
    rows = "rows" if isinstance(target, MonthlyIndex) else "days"
    if (gaps := forecast.gaps).filled_days or gaps.dropped_rows:
        progress.note(
            f"Gaps: {gaps.filled_days:,} missing days were filled, and {gaps.dropped_rows:,} "
            f"{rows} have no forecast."
        )
    if forecast.fallbacks:
        progress.note(
            f"On {forecast.fallbacks:,} {rows} a fallback stands in for an output of no use."
        )
    actual = target.observed(station, forecast.days)
    return pa.table(
        {
            **dating(forecast, target),
            "predicted": forecast.predicted,
            **stored.baselines.columns(station, forecast),
            "actual": pa.array(actual, mask=np.isnan(actual)),
            "unit": [target.unit] * len(actual),
        }
    )


def _load(path: Path, plugin: str | None) -> tuple[Model, _Stored | TableModel]:
    path = path / MODEL_FILE if path.is_dir() else path
    document = read_document(path, "model", _FIX)
    name = str(document.get("model"))
    if plugin is None and name not in installed_models():
        raise InputError(
            f"{path} is a model of {name!r}, which is not installed. Name the plug-in's code with "
            "--model file.py:Name."
        )
    model = find_model(plugin or name)
    if not (model.forecasts or model.predicts_rows):
        raise InputError(f"{model.name} predicts nothing. Its formulas and genes are in {path}.")
    try:
        if not model.forecasts:
            stored = TableModel.model_validate(document)
            stored.predict(model.kind, pa.table({name: [1.0] for name in stored.inputs}))
            return model, stored
        load = model.kind.load
        return model, _Stored(
            Ensemble.load(document, load) if "members" in document else load(document),
            Baselines.load(document),
            date.fromisoformat(document["known_until"]),
        )
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        reason = f"{place}{place and ': '}{first['msg'].removeprefix('Value error, ')}"
    except KeyError as error:
        reason = f"{error} is missing"
    except (ValueError, TypeError, OverflowError) as error:
        reason = str(error)
    raise InputError(f"Cannot use {path}: {reason.rstrip('.')}. Restore the file, or run it again.")
