"""A station made ready for a forecasting model, and the scoring of what the model gives."""

from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ..baselines import Climatology
from ..weather import DataError, Forecaster, Gaps, Period, Station
from .outcome import Found, Outcome, error_scores
from .spec import RunSpec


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
        station.require(_train(spec), "--train")
        if spec.test:
            station.require(spec.test, "--test")
        history = station.before(spec.test.first if spec.test else _train(spec).last + timedelta(1))
        if not spec.model.evolved:
            return cls(station, history, None, None)
        matrix = spec.model.kind.training_matrix(history, _train(spec), spec.settings)
        return cls(station, history, matrix.table, matrix.gaps)

    @property
    def data(self) -> dict[str, Any]:
        """The data as `result.json` records it."""
        station = self.station
        about = {"station": station.name, "source": station.source, "span": str(station.span)}
        return {**about, "sha256": station.sha256}

    def same_source(self, other: Any) -> bool:
        """Whether both were cut from one station at one day."""
        return self.station is other.station and self.history.span == other.history.span

    def serves(self, other: Any) -> bool:
        """Whether this task can stand in for the other, so that one copy does for both."""
        if other.table is None:
            return self.same_source(other) and self.table is None
        return self.same_source(other) and (self.gaps, self.table) == (other.gaps, other.table)

    def evolved(self, spec: RunSpec, found: Found) -> Forecaster:
        """The model that a search has found, or a baseline's if there was none."""
        kind, train = spec.model.kind, _train(spec)
        if not spec.model.evolved:
            return kind.fit(self.history, train, spec.settings)
        members = [problem.model(archive, self.history, train) for problem, archive in found]
        return kind.combine(members, self.history, train, spec.settings)

    def require_scorable(self, spec: RunSpec, model: Forecaster) -> None:
        """Raise the `DataError` that `conclude` would, at a part of its cost."""
        baseline = Climatology.beside(model.target, self.history)
        if spec.test:
            _score(model, baseline, self.station, spec.test, "test")
        if self.table is None:  # a table to search on has shown this already
            _score(model, baseline, self.history, _train(spec), "train")

    def conclude(self, spec: RunSpec, model: Forecaster) -> Outcome:
        """Score a model beside climatology on the same days."""
        baseline = Climatology.beside(model.target, self.history)
        splits = {"train": _score(model, baseline, self.history, _train(spec), "train")}
        if spec.test:
            splits["test"] = _score(model, baseline, self.station, spec.test, "test")
        scores = {split: summary for split, (summary, _) in splits.items()}
        if self.gaps:
            scores["train"] |= asdict(self.gaps)

        about = {"label": model.target.label, "unit": model.target.unit}
        known = {"train": str(_train(spec)), "known_until": str(self.history.span.last)}
        rows = pa.concat_tables(table for _, table in splits.values())
        return Outcome(
            stored={**about, **known, **model.stored(), "climatology": baseline.stored()},
            description=model.describe(),
            scores={**about, "baseline": "climatology", "test": None, **scores},
            predictions=rows.replace_schema_metadata(about),
        )


def _score(
    model: Forecaster, baseline: Forecaster, station: Station, period: Period, split: str
) -> tuple[dict[str, Any], pa.Table]:
    forecast = model.forecast(station, period)
    actual = model.target.observed(station, forecast.days)
    known = ~np.isnan(actual)
    if not known.any():
        raise DataError(
            f"{station.source}: no day of --{split} {period} can be scored, because gaps or the "
            f"data's end ({station.span.last}) leave {model.target.label} or its lags unknown. "
            "Choose another period."
        )
    days, actual, predicted = forecast.days[known], actual[known], forecast.predicted[known]
    usual = baseline.forecast(station, period)
    climatology = usual.predicted[np.searchsorted(usual.days, days)]
    summary = {
        "period": str(period),
        "days": len(period.days()),
        **error_scores(actual, predicted, climatology),
        "fallbacks": forecast.fallbacks,
        **asdict(forecast.gaps),
    }
    numbers = {"actual": actual, "predicted": predicted, "climatology": climatology}
    return summary, pa.table({"date": days, "split": [split] * len(days), **numbers})


def _train(spec: RunSpec) -> Period:
    assert spec.train is not None  # a forecaster's spec is refused without
    return spec.train
