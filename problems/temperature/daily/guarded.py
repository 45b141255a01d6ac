"""`daily-gp` under the guard: formulas of what a linear autoregression leaves unexplained."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ....engine import Genome
from ....storage.arrays import arrow_table, column_view
from ....weather import DailyModel, Days, Floats, LagMatrix, Period, SeasonalCurve, Station
from ....weather.least_squares import least_squares
from ....weather.period import as_date
from ....weather.seasons import added_terms, is_leap_day, seasonal_terms
from ....weather.temperature.daily import Anomalies, output_limit, training_anomalies
from ....weather.temperature.indices import daily_mean
from ...guard.guard import Guard
from ...guard.member import Member
from ...guard.problem import GuardedProblem
from ...guard.record import apart_from, blocks_of, damping, recency, record_of, total
from ...guard.validation import choose
from .iteration import genome_of

_MONTH = 30
"""Days of the slow term, and of the means whose errors set the spread of paths."""
_MOST_ROWS = 4000
_Weight = Annotated[float, Field(ge=-1e6, le=1e6)]


def _table(days: Days, lags: Floats, t: NDArray[np.int64], **more: Floats) -> pa.Table:
    columns = {"t": t, **{f"T{k}": lag for k, lag in enumerate(lags.T, 1)}, **more}
    return arrow_table(days, {name: values.astype(np.float32) for name, values in columns.items()})


def _linear_terms(lags: Floats, near: int) -> Floats:
    """The nearest lags, and the mean of a month's, which carries warm and cold spells."""
    return np.column_stack([lags[:, :near], np.cumsum(lags[:, :_MONTH], axis=1)[:, -1] / _MONTH])


def _linear(lags: Floats, weights: Sequence[float]) -> Floats:
    return np.cumsum(_linear_terms(lags, len(weights) - 1) * weights, axis=1)[:, -1]


class GuardedDays(DailyModel):
    """An autoregression plus the guard's signal. Its paths are widened by `stretch`."""

    lags: int = Field(ge=_MONTH, le=60)
    weights: tuple[_Weight, ...] = Field(min_length=2)
    stretch: float = Field(ge=0, le=100)
    limit_c: float = Field(ge=0, le=1000)
    guard: Guard

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        expected = _linear(lags, self.weights)
        if not self.guard.members:
            return expected
        table = _table(t.astype("datetime64[D]"), lags[:, : len(self.weights) - 1], t)
        return expected + self.guard.weight * self.guard.signal(self._genome, table)

    def output_limit(self) -> float:
        return self.limit_c

    def paths(self, station: Station, period: Period, count: int, seed: int) -> Floats:
        centre = self.free_run(station, period).predicted
        return centre + self.stretch * (super().paths(station, period, count, seed) - centre)

    def formulas(self) -> list[str]:
        names = [*(f"T{k}" for k in range(1, len(self.weights))), f"mean{_MONTH}"]
        linear = added_terms(zip(self.weights, names, strict=True)).removeprefix(" +").strip()
        return [linear, *self.guard.formulas(self._genome)]

    def describe(self) -> list[str]:
        weight, count = self.guard.weight, len(self.formulas())
        return [
            *self.guard.describe(self._genome),
            "",
            f"T0 = {self.formulas()[0]}"
            + f" + {weight:.2f} * the mean of the members" * bool(weight),
            *super().describe()[count + 1 :],
            f"mean{_MONTH} is the mean of T1 to T{_MONTH}.",
        ]

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"guard": self.guard.stored(self._genome)}

    @property
    def _genome(self) -> Genome:
        return genome_of(len(self.weights) - 1)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if len(self.weights) - 1 > self.lags:
            raise ValueError("there are more weights than lags")
        self.guard.require_language(self._genome)
        return self


@dataclass(frozen=True)
class _Linear:
    """The plain model, fitted to the `used` days of a record. `rows` are all the record's days."""

    mean: SeasonalCurve
    rows: Anomalies
    lags: Floats
    weights: tuple[float, ...]

    @classmethod
    def fit(cls, history: Station, days: Days, used: NDArray[np.bool_], settings: Any) -> Self:
        mean = _usual(days[used], daily_mean(history, days[used]), settings)
        rows = Anomalies.of(history, mean, days, max(settings.lags, _MONTH))
        # As in forecasts, a missing day further back counts as the seasonal mean.
        lags, rows = np.nan_to_num(rows.lags), replace(rows, lags=rows.lags[:, : settings.lags])
        kept = rows.fittable & used
        terms = _linear_terms(lags[kept], settings.lags)
        weights = (
            least_squares(terms, rows.actual[kept]) if kept.any() else np.zeros(terms.shape[1])
        )
        return cls(mean, rows, lags, tuple(weights.round(6).tolist()))

    @property
    def errors(self) -> Floats:
        """One day ahead, with NaN where a row is of no use."""
        errors = self.rows.actual - _linear(self.lags, self.weights)
        return np.where(self.rows.fittable, errors, np.nan)


def _usual(days: Days, means: Floats, settings: Any) -> SeasonalCurve:
    """Weighted least squares. The trend is then damped about the weights' centre."""
    known = ~np.isnan(means) & ~is_leap_day(days)
    days, means, origin = days[known], means[known], as_date(days[0])
    weights = recency(days, settings.half_life)
    terms = seasonal_terms(days, origin, settings.harmonics)
    kept = damping(days, settings.trend_damping) * settings.trend
    centre = total(weights * terms[:, 1]) / total(weights)
    terms[:, 1] = (terms[:, 1] - centre) * bool(kept)
    root = np.sqrt(weights)
    level, slope, *waves = least_squares(terms * root[:, None], means * root).tolist()
    pairs = tuple(zip(waves[::2], waves[1::2], strict=True))
    trend = kept * slope + 0.0
    return SeasonalCurve(origin=origin, constant=level - trend * centre, trend=trend, waves=pairs)


class GuardedDaily(GuardedProblem):
    """The paper's language on the nearest lags."""

    @classmethod
    def language(cls, settings: Any) -> Genome:
        return genome_of(settings.lags)

    @classmethod
    def gap_days(cls, settings: Any) -> int:
        return _MONTH

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: Any) -> LagMatrix:
        gaps = training_anomalies(history, train, settings)[2]
        days = record_of(history, train, settings).days()
        plain = _Linear.fit(history, days, np.ones(len(days), bool), settings)
        errors, rows = plain.errors, plain.rows
        known = np.flatnonzero(~np.isnan(errors))
        kept = known[:: -(-len(known) // _MOST_ROWS)]
        return LagMatrix(
            _table(days[kept], rows.lags[kept], rows.t[kept], target=errors[kept]), gaps
        )

    @classmethod
    def combine(
        cls, members: Sequence[list[Member]], history: Station, train: Period, settings: Any
    ) -> GuardedDays:
        table = cls.training_matrix(history, train, settings).table
        record = record_of(history, train, settings)
        chosen, _, trial = choose(genome_of(settings.lags), members, table, settings.evidence)
        days, judged = record.days(), column_view(table, "date")
        plain = _Linear.fit(history, days, np.ones(len(days), bool), settings)

        blocks, errors = blocks_of(days, settings.members), plain.errors
        for held in (blocks == block for block in np.unique(blocks)):
            others = apart_from(days, held, _MONTH)
            if (others & plain.rows.fittable).sum() >= 2 * 365:
                errors[held] = _Linear.fit(history, days, others, settings).errors[held]
        variance = SeasonalCurve.fit(
            days, (errors * (1 - trial.skill)) ** 2, settings.variance_harmonics
        )
        return GuardedDays(
            lags=plain.lags.shape[1],
            mean=plain.mean,
            variance=variance,
            weights=plain.weights,
            stretch=_stretch(errors, plain.weights),
            limit_c=output_limit(plain.rows.actual),
            guard=Guard.of(chosen, trial, judged, record, train, "a linear autoregression"),
        )

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> GuardedDays:
        return GuardedDays.load(stored)


def _stretch(errors: Floats, weights: Sequence[float]) -> float:
    """The error of a month's mean on unseen years, over what independent errors would give."""
    lags, response = np.zeros((1, max(len(weights) - 1, _MONTH))), [1.0]
    for _ in range(_MONTH - 1):
        lags = np.column_stack([response[-1:], lags[:, :-1]])
        response.append(_linear(lags, weights).item())
    # A day's error lasts through the rest of the month.
    effects = np.cumsum(response)[::-1]
    months = np.nan_to_num(errors[: len(errors) // _MONTH * _MONTH]).reshape(-1, _MONTH) * effects
    together, apart = total(np.cumsum(months, axis=1)[:, -1] ** 2), total(months.ravel() ** 2)
    return round(max(together / apart, 1) ** 0.5, 4) if apart else 1.0
