"""The guard for daily temperature: formulas of what a linear autoregression leaves unexplained."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...engine.kernel.scaling import ordered_sum
from ...storage.arrays import Days, Floats, arrow_table
from ...weather import DailyModel, DailySettings, LagMatrix, Period, SeasonalCurve, Station
from ...weather.least_squares import least_squares
from ...weather.schema import Weight
from ...weather.seasons import added_terms
from ...weather.temperature.daily import Anomalies, output_limit, training_anomalies
from ...weather.temperature.indices import daily_mean
from .guard import Guard, GuardedForecaster
from .problem import GuardedProblem
from .seasonal_mean import daily_mean_curve
from .settings import GuardSettings
from .validation import Chosen, Fold, cross_validate

_MONTH = 30
"""Days in the autoregression's moving mean, and in the means whose errors set the paths' spread."""
_MAX_ROWS = 4000
_MIN_REFIT_DAYS = 2 * 365


class GuardedDailySettings(GuardSettings, DailySettings):
    """The settings of a search for daily temperature that can be guarded."""


class DailyForecaster(GuardedForecaster, DailyModel):
    """An autoregression plus the guard's signal. `inflation` multiplies its paths' spread."""

    lags: int = Field(ge=_MONTH, le=60)
    weights: tuple[Weight, ...] = Field(min_length=2)
    inflation: float = Field(ge=0, le=100)
    limit_c: float = Field(ge=0, le=1000)

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        expected = _linear(lags, self.weights)
        if not self.guard.members:
            return expected
        table = _table(t.astype("datetime64[D]"), lags[:, : len(self.weights) - 1], t)
        return expected + self.guard.weight * self.guard.signal(table)

    def output_limit(self) -> float:
        return self.limit_c

    def paths(self, station: Station, period: Period, count: int, seed: int) -> Floats:
        centre = self.free_run(station, period).predicted
        return centre + self.inflation * (super().paths(station, period, count, seed) - centre)

    def formulas(self) -> list[str]:
        terms = zip(self.weights, [*self._lag_names, f"mean{_MONTH}"], strict=True)
        return [added_terms(terms).removeprefix(" +").strip(), *self.guard.formulas()]

    def describe(self) -> list[str]:
        formulas = self.formulas()
        return [
            *self.guard.describe(),
            "",
            f"T0 = {self.guard.added_to(formulas[0])}",
            *super().describe()[len(formulas) + 1 :],
            f"mean{_MONTH} is the mean of T1 to T{_MONTH}.",
        ]

    def load(self, stored: Any) -> Self:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Another model of the same problem. The class alone does not know its primitives."""
        return self.of_stored(stored, self.guard.wrapped)

    @property
    def _lag_names(self) -> list[str]:
        return [f"T{k}" for k in range(1, len(self.weights))]

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if len(self._lag_names) > self.lags or set(self.guard.columns) - {"t", *self._lag_names}:
            raise ValueError("the number of weights does not suit the number of lags")
        return self


@dataclass(frozen=True)
class _Autoregression:
    """The baseline, fitted to the `used` days of a record. `rows` are all the record's days."""

    mean: SeasonalCurve
    rows: Anomalies
    lags: Floats
    weights: tuple[float, ...]

    @classmethod
    def fit(
        cls, history: Station, days: Days, used: NDArray[np.bool_], settings: GuardedDailySettings
    ) -> Self:
        values = daily_mean(history, days[used])
        mean = daily_mean_curve(days[used], values, settings, settings.harmonics, settings.trend)
        rows = Anomalies.of(history, mean, days, max(settings.lags, _MONTH))
        # As in forecasts, a missing day further back counts as the seasonal mean.
        lags, rows = np.nan_to_num(rows.lags), replace(rows, lags=rows.lags[:, : settings.lags])
        kept = rows.fittable & used
        terms, actual = _linear_terms(lags[kept], settings.lags), rows.actual[kept]
        weights = least_squares(terms, actual) if kept.any() else np.zeros(terms.shape[1])
        return cls(mean, rows, lags, tuple(weights.round(6).tolist()))

    @property
    def errors(self) -> Floats:
        """The errors one day ahead, with NaN on days that cannot be fitted."""
        errors = self.rows.actual - _linear(self.lags, self.weights)
        return np.where(self.rows.fittable, errors, np.nan)


class GuardedDaily(GuardedProblem[GuardedDailySettings]):
    """Trees may read the anomalies from `T1` on, and the day count `t`."""

    Settings = GuardedDailySettings
    forecaster = DailyForecaster
    baseline = "a linear autoregression"
    preset_values: ClassVar[dict[str, Any]] = {"harmonics": 3}

    def gap_days(self) -> int:
        return _MONTH

    @classmethod
    def training_matrix(
        cls, history: Station, train: Period, settings: GuardedDailySettings
    ) -> LagMatrix:
        gaps = training_anomalies(history, train, settings)[2]
        days = settings.record_period(history, train).days()
        baseline = _Autoregression.fit(history, days, np.ones(len(days), bool), settings)
        errors, rows = baseline.errors, baseline.rows
        known = np.flatnonzero(~np.isnan(errors))
        kept = known[:: -(-len(known) // _MAX_ROWS)]
        table = _table(days[kept], rows.lags[kept], rows.t[kept], target=errors[kept])
        return LagMatrix(table, gaps)

    def fit(self, guard: Guard, chosen: Chosen, history: Station, train: Period) -> DailyForecaster:
        settings = self.settings
        days = settings.record_period(history, train).days()
        baseline = _Autoregression.fit(history, days, np.ones(len(days), bool), settings)

        def held_out_errors(fold: Fold) -> Floats:
            used = fold.training(days, _MONTH)
            if (used & baseline.rows.fittable).sum() < _MIN_REFIT_DAYS:
                return baseline.errors[fold.rows]
            return _Autoregression.fit(history, days, used, settings).errors[fold.rows]

        errors = cross_validate(days, settings.members, held_out_errors)
        squares = (errors * (1 - guard.skill)) ** 2
        return DailyForecaster(
            guard=guard,
            lags=baseline.lags.shape[1],
            mean=baseline.mean,
            variance=SeasonalCurve.fit(days, squares, settings.variance_harmonics),
            weights=baseline.weights,
            inflation=_inflation(errors, baseline.weights),
            limit_c=output_limit(baseline.rows.actual),
        )


def _table(days: Days, lags: Floats, t: NDArray[np.int64], **more: Floats) -> pa.Table:
    columns = {"t": t, **{f"T{k}": lag for k, lag in enumerate(lags.T, 1)}, **more}
    return arrow_table(days, {name: values.astype(np.float32) for name, values in columns.items()})


def _linear_terms(lags: Floats, near: int) -> Floats:
    """The nearest lags, and the mean of a month of lags, which captures warm and cold spells."""
    return np.column_stack([lags[:, :near], np.cumsum(lags[:, :_MONTH], axis=1)[:, -1] / _MONTH])


def _linear(lags: Floats, weights: Sequence[float]) -> Floats:
    return np.cumsum(_linear_terms(lags, len(weights) - 1) * weights, axis=1)[:, -1]


def _inflation(errors: Floats, weights: Sequence[float]) -> float:
    """The out-of-sample RMSE of a month's mean, over what independent daily errors would give."""
    lags, response = np.zeros((1, max(len(weights) - 1, _MONTH))), [1.0]
    for _ in range(_MONTH - 1):
        lags = np.column_stack([response[-1:], lags[:, :-1]])
        response.append(_linear(lags, weights).item())
    # Through the autoregression, a day's error moves every later day of the month.
    effects = np.cumsum(response)[::-1]
    months = np.nan_to_num(errors[: len(errors) // _MONTH * _MONTH]).reshape(-1, _MONTH) * effects
    actual = ordered_sum(np.cumsum(months, axis=1)[:, -1] ** 2)
    independent = ordered_sum(months.ravel() ** 2)
    return round(max(actual / independent, 1) ** 0.5, 4) if independent else 1.0
