"""A station made ready for a forecasting model, and the scoring of what the model gives."""

import inspect
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...baselines import Baselines
from ...results.model_file import header, joined
from ...results.run import error_scores
from ...runtime.errors import DataError
from ...runtime.options import option
from ...storage.arrays import Floats, arrow_column, column_view, repeated, table_of
from ...weather import DailyModel, DailySettings, Gaps, MonthlyIndex, Period, Station
from ...weather.ensemble import Ensemble
from ...weather.forecaster import Forecast, Forecaster, Target
from ...weather.temperature.diagnostics import Diagnostics
from ...weather.temperature.index_errors import index_errors
from ...weather.temperature.indices import DegreeDaySettings
from ..runs.data_used import DataUsed, last_day_read, up_to, variables_read
from ..runs.spec import RunSpec
from ..stations.summary import data_record
from .accuracy import accuracies
from .outcome import Outcome, SearchResults


@dataclass(frozen=True)
class ForecastTask:
    """The data of a run. Nothing but `station` has a day of the test period or after."""

    station: Station
    history: Station
    table: pa.Table | None
    gaps: Gaps | None

    @classmethod
    def prepare(cls, spec: RunSpec, station: Station) -> Self:
        """Check the periods against the data, and make the table to search on."""
        station.require(_train(spec), option("train"))
        if spec.test:
            station.require(spec.test, option("test"))
        history = station.before(spec.test.first if spec.test else _train(spec).last + timedelta(1))
        if not spec.model.evolved:
            return cls(station, history, None, None)
        matrix = spec.implementation.training_matrix(history, _train(spec), spec.settings)
        return cls(station, history, matrix.table, matrix.gaps)

    @property
    def data(self) -> dict[str, Any]:
        """The data as `result.json` records it."""
        return data_record(self.station)

    def same_source(self, other: Any) -> bool:
        """Whether both were cut from one station at one day."""
        return self.station is other.station and self.history.span == other.history.span

    def can_replace(self, other: Any) -> bool:
        """Whether this task equals the other, so that one copy serves both."""
        if other.table is None:
            return self.same_source(other) and self.table is None
        return self.same_source(other) and (self.gaps, self.table) == (other.gaps, other.table)

    def build_model(self, spec: RunSpec, found: SearchResults) -> Forecaster:
        """The model that a search has found, or a baseline's if there was none."""
        kind, train = spec.implementation, _train(spec)
        if not spec.model.evolved:
            seeded = "seed" in inspect.signature(kind.fit).parameters
            seed = {"seed": spec.seed} if seeded else {}
            with _one_thread():
                return kind.fit(self.history, train, spec.settings, **seed)
        return kind.build_forecaster(found, self.table, self.history, train, spec.settings)

    def require_scorable(self, spec: RunSpec, model: Forecaster) -> None:
        """Raise the `DataError` that `score_model` would, at a fraction of its cost."""
        Baselines.fit(model.target, self.history, _train(spec))
        if spec.test:
            _scorable(model, self.station, spec.test, "test")
        if self.table is None:  # a table to search on has shown this already
            _scorable(model, self.history, _train(spec), "train")

    def score_model(self, spec: RunSpec, model: Forecaster) -> Outcome:
        """Score a model and its baselines on the same rows, with no day after the last target."""
        until = last_day_read(model.target, spec.test) if spec.test else _train(spec).last
        outcome = replace(self, station=up_to(self.station, until))._scored(spec, model)
        return replace(outcome, used=DataUsed.of(self.station, until, variables_read(spec)))

    def _scored(self, spec: RunSpec, model: Forecaster) -> Outcome:
        baselines = Baselines.fit(model.target, self.history, _train(spec))
        days = {"train": (self.history, _train(spec))}
        if spec.test:
            days["test"] = self.station, spec.test
        splits = {split: _score(model, baselines, *each, split) for split, each in days.items()}
        scores = {split: summary for split, (summary, _) in splits.items()}
        for split, shares in accuracies(model, days).items():
            scores[split] |= shares
        if self.gaps:
            scores["train"] |= asdict(self.gaps)

        about = {"label": model.target.label, "unit": model.target.unit}
        rows = pa.concat_tables(table for _, table in splits.values())
        if isinstance(model, DailyModel):
            scores["daily"], rows = self._daily(spec, model, baselines, rows)
        return Outcome(
            stored=self.stored(spec, model, baselines),
            description=model.describe(),
            scores={**about, "baseline": "climatology", "test": None, **scores},
            predictions=rows.replace_schema_metadata(about),
        )

    def stored(
        self, spec: RunSpec, model: Forecaster, baselines: Baselines | None = None
    ) -> dict[str, Any]:
        """The content of `model.json`."""
        baselines = baselines or Baselines.fit(model.target, self.history, _train(spec))
        about = {"label": model.target.label, "unit": model.target.unit}
        known = {"train": str(_train(spec)), "known_until": str(self.history.span.last)}
        unguarded = "ensemble" if isinstance(model, Ensemble) else "plain"
        kind = header("guarded" if spec.is_guarded else unguarded, spec.preset)
        ours = {"model": spec.model.name, **kind, **about, **known, **baselines.stored()}
        return joined(ours, model.stored())

    def _daily(
        self, spec: RunSpec, model: DailyModel, baselines: Baselines, rows: pa.Table
    ) -> tuple[dict[str, Any], pa.Table]:
        """Diagnose the training residuals, and try both forecast schemes on the test's indices."""
        train, test, station = _train(spec), spec.test, self.station
        with np.errstate(divide="ignore", invalid="ignore"):
            residuals = model.residuals(self.history, train) / model.deviation(train.days())
        scores: dict[str, Any] = {"residuals": asdict(Diagnostics.of(residuals))}
        if test is None:
            return scores, rows
        terms = spec.settings if isinstance(spec.settings, DegreeDaySettings) else DailySettings()
        free = model.free_run(station, test)
        climatology = baselines.climatology.forecast(station, test)
        schemes = {
            "one_day_ahead": model.forecast(station, test),
            "free_running": free,
            "climatology": climatology,
        }
        actual = model.target.observed(station, free.days)
        known = ~np.isnan(actual)
        errors = error_scores(actual[known], free.predicted[known], climatology.predicted[known])
        scores |= {
            "free_running": {**errors, "fallbacks": free.fallbacks},
            "degree_days": terms.temperature_index("hdd").model_dump(exclude={"name"}),
            "indices": [asdict(each) for each in index_errors(station, test, schemes, terms)],
        }
        column = free.on(column_view(rows, "date"))
        return scores, rows.append_column("free_running", arrow_column(column, np.isnan(column)))


def _one_thread() -> AbstractContextManager[Any]:
    """BLAS sums in an order that depends on its threads, and a worker has one."""
    import scipy.linalg  # noqa: F401 (only libraries that are loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def _scorable(
    model: Forecaster, station: Station, period: Period, split: str
) -> tuple[Forecast, Floats]:
    """The forecasts whose actual values are known, and those values."""
    forecast = model.forecast(station, period)
    actual = model.target.observed(station, forecast.days)
    known = ~np.isnan(actual)
    if not known.any():
        end = (station.source_span if split == "test" else station.span).last
        raise DataError(
            f"{station.source}: no day of {option(split, period)} can be scored, because gaps or "
            f"the data's end ({end}) leave {model.target.label} or its lags "
            "unknown. Choose another period."
        )
    return forecast.take(known), actual[known]


def _score(
    model: Forecaster, baselines: Baselines, station: Station, period: Period, split: str
) -> tuple[dict[str, Any], pa.Table]:
    forecast, actual = _scorable(model, station, period, split)
    references, target = baselines.columns(station, forecast), model.target
    wanted = {"days": len(period.days())}
    if isinstance(target, MonthlyIndex):
        wanted = {"forecasts": int(target.ahead(target.origins(period), period)[2].sum())}
    summary = {
        "period": str(period),
        **wanted,
        **error_scores(actual, forecast.predicted, references["climatology"]),
        "fallbacks": forecast.fallbacks,
        **asdict(forecast.gaps),
    }
    if (band := forecast.band) is not None:
        summary["coverage"] = float(np.mean((band[:, 0] <= actual) & (actual <= band[:, 1])))
    if "ar5" in references:
        summary["ar5_rmse"] = error_scores(actual, references["ar5"], references["ar5"])["rmse"]
    columns = {
        **date_columns(forecast, target),
        "split": repeated(split, len(actual)),
        "actual": actual,
    }
    return summary, table_of({**columns, **forecast.columns(), **references})


def date_columns(forecast: Forecast, target: Target) -> dict[str, Any]:
    """The columns that date forecasts. `horizon` is 1 in the month, or on the day, of issue."""
    if forecast.issued is None:
        return {"date": forecast.days}
    step = "datetime64[M]" if isinstance(target, MonthlyIndex) else "datetime64[D]"
    horizon = (forecast.days.astype(step) - forecast.issued.astype(step)).astype(np.int64) + 1
    return {"date": forecast.days, "issued": forecast.issued, "horizon": horizon}


def _train(spec: RunSpec) -> Period:
    assert spec.train is not None  # a forecaster's spec is refused without
    return spec.train
