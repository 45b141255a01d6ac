"""The guard for rain totals: formulas of the lags for the anomaly, in tenths of a millimetre."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, Field, field_validator

from ...engine.kernel.scaling import ordered_sum
from ...storage.arrays import Days, Floats, column_view
from ...weather import Forecast, LagMatrix, Period, RainSettings, RainTotal, Station, month_index
from ...weather.rainfall.lags import with_time
from ...weather.seasons import YEAR, day_number, days_apart
from ..forecasting import TENTHS_PER_MM, known_values
from .guard import Guard, GuardedForecaster
from .problem import GuardedProblem
from .seasonal_mean import Amount, RainMean
from .settings import GuardSettings
from .validation import Chosen, Fold, cross_validate, rows_of

_ROWS_A_WINDOW = 4  # windows overlap, so more rows would add time and little information
_MIN_SHARE = 0.1  # of the seasonal mean
_EPOCH = date(1970, 1, 1)
_POOLED_DAYS = 30
_LEVELS = np.array([0, 0.002, 0.01, *np.arange(1, 40) / 40, 0.99, 0.998, 1])


class GuardedRainSettings(GuardSettings, RainSettings):
    """The settings of a search for rain totals that can be guarded."""


class Ratios(BaseModel):
    """Each calendar month's quantiles of outcome ÷ forecast, out of sample. Their mean is 1."""

    quantiles: list[
        Annotated[list[Amount], Field(min_length=len(_LEVELS), max_length=len(_LEVELS))]
    ] = Field(min_length=12, max_length=12)

    @classmethod
    def fit(cls, days: Days, ratios: Floats) -> Self:
        """Each month pools the days within 30 of its middle."""
        rows = []
        for month in range(12):
            near = days_apart(day_number(days), round((month + 0.5) * YEAR / 12)) <= _POOLED_DAYS
            found = np.quantile(ratios[near] if near.any() else ratios, _LEVELS)
            mean = ordered_sum(np.diff(_LEVELS) * (found[1:] + found[:-1]) / 2)
            rows.append((found / (mean or 1)).round(4).tolist())
        return cls(quantiles=rows)

    def at(self, days: Days, levels: Floats) -> Floats:
        """The ratio for each day at its probability level."""
        found, months = np.empty(len(days)), month_index(days)
        for month in np.unique(months).tolist():
            rows = months == month
            found[rows] = np.interp(levels[rows], _LEVELS, self.quantiles[month])
        return found

    @field_validator("quantiles")
    @classmethod
    def _rise(cls, rows: list[list[float]]) -> list[list[float]]:
        if any(row != sorted(row) for row in rows):
            raise ValueError("quantiles must not fall")
        return rows


class RainForecaster(GuardedForecaster):
    """The seasonal mean plus the anomaly, held between a tenth of that mean and the record."""

    target: RainTotal
    seasonal_mean: RainMean
    ceiling_mm: Amount
    ratios: Ratios

    def forecast(self, station: Station, period: Period) -> Forecast:
        """The mean and 95% interval in mm. Past the data's end, unknown lags give no anomaly."""
        matrix = self.target.lag_matrix(station, period)
        tables = matrix.table, self.target.lags_ahead(station, period)
        days = np.concatenate([column_view(table, "date") for table in tables])
        mean = np.concatenate([self.from_lags(table) for table in tables])
        ends = [mean * self.ratios.at(days, np.full(len(days), level)) for level in (0.025, 0.975)]
        return Forecast(days, mean, matrix.gaps, band=np.column_stack(ends))

    def from_lags(self, table: pa.Table) -> Floats:
        """The forecast in mm for each row of a lag matrix."""
        anomaly = self.guard.weight * self.guard.signal(with_time(table, _EPOCH))
        return _bounded(self.seasonal_mean.at(column_view(table, "date")), anomaly, self.ceiling_mm)

    def draw(self, table: pa.Table, seed: int) -> Floats:
        """A total in mm for each row of lags. Rows are paths, and all are of one day."""
        days = column_view(table, "date")
        rng = np.random.default_rng([seed, days[0].item().toordinal()])
        levels = (rng.permutation(len(days)) + rng.random(len(days))) / len(days)
        return self.from_lags(table) * self.ratios.at(days, levels)

    def describe(self) -> list[str]:
        """The verdict, any formulas, and the seasonal mean."""
        guard, mean = self.guard, self.seasonal_mean
        lines = [*guard.describe(), "", f"rain = {guard.added_to('usual')}", mean.describe()]
        if guard.members:
            time = f" t counts days from {_EPOCH}." if "t" in guard.columns else ""
            lines.append(
                f"r_tK is the {self.target.window}-day total K windows earlier, and r_yK that K "
                f"years earlier. Members work in tenths of a mm.{time}"
            )
        return lines


class GuardedRain(GuardedProblem[GuardedRainSettings]):
    """Trees may read the `RAIN_LAGS`, `month`, and the day count `t`."""

    Settings = GuardedRainSettings
    forecaster = RainForecaster
    preset_values: ClassVar[dict[str, Any]] = {"half_life": 40, "trend_damping": 0.5}

    def gap_days(self) -> int:
        return self.settings.window

    @classmethod
    def training_matrix(
        cls, history: Station, train: Period, settings: GuardedRainSettings
    ) -> LagMatrix:
        target = RainTotal.fit(history, train, settings)
        record = settings.record_period(history, train)
        checked = target.training_matrix(history, train, settings.max_dropped)
        mean = RainMean.fit(*known_values(target, history, record.days()), settings)
        table = with_time(target.lag_matrix(history, record).table, _EPOCH)
        anomaly = column_view(table, "target") - TENTHS_PER_MM * mean.at(column_view(table, "date"))
        rows = np.flatnonzero(~np.isnan(anomaly))[:: max(settings.window // _ROWS_A_WINDOW, 1)]
        return replace(checked, table=rows_of(table, rows, target=anomaly.astype(np.float32)))

    def fit(self, guard: Guard, chosen: Chosen, history: Station, train: Period) -> RainForecaster:
        settings = self.settings
        target = RainTotal.fit(history, train, settings)
        days, totals = known_values(target, history, settings.record_period(history, train).days())

        def held_out_mean(fold: Fold) -> Floats:
            rows = fold.training(days, settings.window)
            rows = rows if rows.any() else ~rows
            return RainMean.fit(days[rows], totals[rows], settings).at(fold.days)

        # Without formulas no lags are needed, so the record's first ten years give errors too.
        scored, anomaly = days, np.zeros(len(days))
        if guard.weight:
            scored, anomaly = chosen.days, guard.weight * chosen.signal
        means, ceiling = cross_validate(scored, settings.members, held_out_mean), totals.max()
        ratios = target.observed(history, scored) / _bounded(means, anomaly, ceiling)
        return RainForecaster(
            guard=guard,
            target=target,
            seasonal_mean=RainMean.fit(days, totals, settings),
            ceiling_mm=float(ceiling),
            ratios=Ratios.fit(scored, ratios),
        )


def _bounded(mean: Floats, anomaly: Floats, ceiling: float) -> Floats:
    return (mean + anomaly / TENTHS_PER_MM).clip(_MIN_SHARE * mean, np.maximum(mean, ceiling))
