"""The daily temperature target, and the lags of its anomalies."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...runtime.errors import DataError
from ...storage.arrays import Days, Floats, arrow_table
from ..gaps import Gaps, MaxDropped, gap_error, name_gaps
from ..period import Period, month_index
from ..rainfall.lags import LagMatrix
from ..schema import StrictModel
from ..seasons import YEAR, SeasonalCurve, is_leap_day
from ..station import Station
from .indices import DegreeDaySettings, Unit, daily_mean, require_temperature

_MIN_DAYS = 300
_MIN_TREND_DAYS = 3 * YEAR
"""Over fewer days a fitted trend is mostly weather."""

Trend = Annotated[bool, Field(description="Whether the seasonal mean has a linear trend")]
Harmonics = Annotated[int, Field(ge=0, le=12, description="Annual harmonics in the seasonal mean")]
VarianceHarmonics = Annotated[
    int, Field(ge=0, le=12, description="Annual harmonics in the seasonal variance")
]


class DailyTerms(DegreeDaySettings):
    """The target of every model of daily temperature, and the terms of its reported indices."""

    index: Literal["temperature"] = Field(default="temperature", description="What to forecast")
    unit: Unit | None = Field(default="C", description="Unit of the base and the reported indices")


class DailySettings(DailyTerms):
    """The settings of a model of daily temperature with free lags and seasonal curves."""

    lags: int = Field(default=5, ge=1, le=60, description="Earlier days that a forecast reads")
    harmonics: Harmonics = 2
    trend: Trend = True
    variance_harmonics: VarianceHarmonics = 4
    max_dropped: MaxDropped = 0.25


class DailyMean(StrictModel):
    """A day's mean temperature. A missing day is never filled."""

    index: Literal["temperature"]

    @property
    def unit(self) -> str:
        """The unit of `observed`."""
        return "°C"

    @property
    def label(self) -> str:
        """A name for reports."""
        return "daily mean temperature"

    def observed(self, station: Station, days: Days) -> Floats:
        """Each day's mean, or NaN."""
        return daily_mean(station, days)


DAILY_MEAN = DailyMean(index="temperature")


def seasonal_mean(history: Station, train: Period, settings: DailySettings) -> SeasonalCurve:
    """The trend and seasons of the training period, or a `DataError` if it is too short."""
    days = train.days()
    means = daily_mean(history, days)
    known = days[~np.isnan(means)]
    months = np.count_nonzero(np.bincount(month_index(known)))
    if len(known) < _MIN_DAYS or months < 12:
        require_temperature(history)
        raise DataError(
            f"{history.source} has too few temperatures in {train} for a seasonal mean: "
            f"{len(known)} days in {months} calendar months, where it takes {_MIN_DAYS} days in "
            "all 12. Train on more years, or on others."
        )
    trend = settings.trend and known[-1] - known[0] + 1 >= _MIN_TREND_DAYS
    return SeasonalCurve.fit(days, means, settings.harmonics, trend=bool(trend))


@dataclass(frozen=True, eq=False)
class Anomalies:
    """Anomalies from a seasonal mean on `days`, and on the days before. NaN is missing.

    `lags` is days × lags, with yesterday first. `t` counts days, from 1 at the mean's origin.
    """

    days: Days
    t: NDArray[np.int64]
    lags: Floats
    actual: Floats

    @classmethod
    def of(cls, station: Station, mean: SeasonalCurve, days: Days, lags: int) -> Self:
        """The anomalies of consecutive days."""
        first = days[0] if len(days) else np.datetime64(mean.origin)
        reach = first + np.arange(-lags, len(days))
        values = daily_mean(station, reach) - mean.at(reach)
        earlier = np.arange(len(days))[:, None] + np.arange(lags)[::-1]
        t = (days - np.datetime64(mean.origin)).astype(np.int64) + 1
        return cls(days, t, values[earlier], values[lags:])

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The days whose lags are all known."""
        return np.asarray(~np.isnan(self.lags).any(axis=1))

    @property
    def fittable(self) -> NDArray[np.bool_]:
        """The usable days that are known themselves, without 29 February."""
        return self.usable & ~np.isnan(self.actual) & ~is_leap_day(self.days)


def training_anomalies(
    history: Station, train: Period, settings: DailySettings
) -> tuple[SeasonalCurve, Anomalies, Gaps]:
    """The seasonal mean and the anomalies from it, or a `DataError` if gaps spoil too many."""
    mean = seasonal_mean(history, train, settings)
    rows = Anomalies.of(history, mean, train.days(), settings.lags)
    kept = rows.fittable
    lags_in_record = rows.days - settings.lags >= np.datetime64(history.span.first)
    wanted = lags_in_record & ~is_leap_day(rows.days)
    dropped = int((wanted & ~kept).sum())
    if dropped > settings.max_dropped * wanted.sum() or kept.sum() < _MIN_DAYS // 2:
        gaps = name_gaps(rows.days, np.isnan(rows.actual))
        fix = f"Train on other years than {train}{', or lower lags' if settings.lags > 1 else ''}"
        raise gap_error(history, dropped, wanted.sum(), settings.max_dropped, gaps, fix)
    return mean, rows, Gaps(dropped_rows=dropped)


def daily_matrix(history: Station, train: Period, settings: DailySettings) -> LagMatrix:
    """A row for each day to fit to: `date`, `t`, the anomaly `target`, and its lags from `T1`."""
    _, rows, gaps = training_anomalies(history, train, settings)
    kept = rows.fittable
    lags = {f"T{k}": lag for k, lag in enumerate(rows.lags.T, 1)}
    numbers = {"t": rows.t, "target": rows.actual, **lags}
    columns = {name: values[kept].astype(np.float32) for name, values in numbers.items()}
    return LagMatrix(arrow_table(rows.days[kept], columns), gaps)


def output_limit(anomalies: Floats) -> float:
    """Twice the largest training anomaly. It bounds the outputs of an iterated model."""
    return round(2 * float(np.nanmax(np.abs(anomalies))), 3)
