"""The monthly target: a temperature index of each calendar month, forecast some months ahead."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...storage.arrays import Days, Floats
from ..gaps import MaxDropped
from ..period import Period
from ..schema import StrictModel
from ..station import Station
from .indices import DegreeDaySettings, TemperatureIndex, daily_mean

Months = NDArray[np.datetime64]


class MonthlySettings(DegreeDaySettings):
    """The settings that every model of a monthly index shares."""

    index: Literal["hdd", "cdd", "cat"] = Field(default="hdd", description="What to forecast")
    horizon: int = Field(default=6, ge=1, le=24, description="Months forecast from each origin")
    max_missing: float = Field(
        default=0.1,
        ge=0,
        le=0.5,
        description="Share of a month's days that may be filled; beyond it the month is unknown",
    )
    max_dropped: MaxDropped = 0.25


@dataclass(frozen=True, eq=False)
class MonthlySeries:
    """An index for consecutive `months`, NaN where unknown, and the days filled in each."""

    months: Months
    values: Floats
    filled_days: NDArray[np.int64]


class MonthlyIndex(StrictModel):
    """An index of each calendar month, dated by the month's first day.

    A missing day counts as the mean of its month's other days, for up to `max_missing` of them.
    """

    index: TemperatureIndex
    horizon: int = Field(ge=1, le=24)
    max_missing: float = Field(ge=0, le=0.5)

    @classmethod
    def of(cls, settings: MonthlySettings) -> Self:
        """The target that the settings ask for."""
        index = settings.temperature_index(settings.index)
        return cls(index=index, horizon=settings.horizon, max_missing=settings.max_missing)

    @property
    def unit(self) -> str:
        """The unit of `observed`."""
        return self.index.points

    @property
    def label(self) -> str:
        """A name for reports."""
        return f"monthly {self.index.label}"

    def observed(self, station: Station, days: Days) -> Floats:
        """The index of each day's month; NaN where it leaves the record or has too many gaps."""
        months = days.astype("datetime64[M]")
        if not len(months):
            return np.empty(0)
        series = self.series(station, months.min(), months.max())
        return series.values[(months - months.min()).astype(np.int64)]

    def series(self, station: Station, first: np.datetime64, last: np.datetime64) -> MonthlySeries:
        """The months from `first` to `last`."""
        months = np.arange(first, last + 1)
        edges = np.arange(first, last + 2).astype("datetime64[D]")
        lengths = np.diff(edges).astype(np.int64)
        month = np.repeat(np.arange(len(months)), lengths)
        means = daily_mean(station, np.arange(edges[0], edges[-1]), self.index.unit)
        known = ~np.isnan(means)
        # bincount adds in order, so a total is the same on every processor.
        totals = np.bincount(month[known], self.index.daily(means[known]), len(months))
        counts = np.bincount(month[known], minlength=len(months))
        record, missing = station.span.days(), lengths - counts
        usable = (edges[:-1] >= record[0]) & (edges[1:] - 1 <= record[-1])
        usable &= missing <= np.round(self.max_missing * lengths, 9)
        values = np.where(usable, totals * (lengths / np.maximum(counts, 1)), np.nan)
        return MonthlySeries(months, values, np.where(usable, missing, 0))

    def origins(self, period: Period) -> Months:
        """The months that start in the period. A forecast is issued on the first of each."""
        first = (np.datetime64(period.first, "D") - 1).astype("datetime64[M]") + 1
        return np.arange(first, np.datetime64(period.last, "M") + 1)

    def ahead(self, origins: Months, period: Period) -> tuple[Days, Days, NDArray[np.bool_]]:
        """Days of issue, days forecast, and which lie in `period`, as origins × horizons."""
        days = (origins[:, None] + np.arange(self.horizon)).astype("datetime64[D]")
        inside = (days >= np.datetime64(period.first)) & (days <= np.datetime64(period.last))
        return np.broadcast_to(days[:, :1], days.shape), days, inside
