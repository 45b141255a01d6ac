"""A monthly index's long-record mean, with a damped trend that all months share."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from ....weather import Days, Floats, month_index
from ...guard.record import Timeline, damping, recency, total
from ...guard.settings import GuardSettings

_LEAST_SCALE = 0.1  # of the largest deviation: summer's few heating degree days are no signal
_FEW_YEARS = 10  # under so many, a month's deviation is pooled with its neighbours'
_Twelve = Annotated[
    list[Annotated[float, Field(ge=-1e7, le=1e7)]], Field(min_length=12, max_length=12)
]


class UsualMonths(BaseModel):
    """Each calendar month's mean, plus `trend` of its deviations for each year of the timeline."""

    means: _Twelve
    deviations: _Twelve
    timeline: Timeline
    trend: float = Field(ge=-1e3, le=1e3)

    @classmethod
    def fit(cls, days: Days, values: Floats, settings: GuardSettings) -> Self:
        """Fit to known months by their first days. One that is never known gets the mean of all."""
        weights, month = recency(days, settings.half_life), month_index(days)
        counts = np.bincount(month, weights, 12)

        def by_month(each: Floats) -> Floats:
            means = np.bincount(month, weights * each, 12) / np.where(counts, counts, 1)
            return np.where(counts, means, total(weights * each) / total(weights))

        timeline = Timeline.of(days, weights)
        years = timeline.years(days)
        rest, own = values - by_month(values)[month], years - by_month(years)[month]
        deviations = _deviations(month, rest)
        slope = total(weights * own * rest) / (total(weights * own**2 * deviations[month]) or 1)
        trend = round(slope * damping(days, settings.trend_damping), 6) + 0.0
        means = by_month(values) - trend * deviations * by_month(years)
        return cls(
            means=means.round(3).tolist(),
            deviations=deviations.round(3).tolist(),
            timeline=timeline,
            trend=trend,
        )

    def at(self, days: Days) -> Floats:
        """The usual index of each day's month, before any floor."""
        shift = self.trend * self.timeline.years(days)
        return np.array(self.means)[month_index(days)] + shift * self.deviation(days)

    def deviation(self, days: Days) -> Floats:
        """The standard deviation of each day's month."""
        return np.abs(self.deviations)[month_index(days)]

    def standardised(self, days: Days, values: Floats) -> Floats:
        """Departures from the usual, in deviations."""
        least = _LEAST_SCALE * np.abs(self.deviations).max() + 1e-9
        return (values - self.at(days)) / np.maximum(self.deviation(days), least)

    def describe(self) -> str:
        """The means in a line."""
        return (
            f"usual = {', '.join(f'{mean:.0f}' for mean in self.means)} (January to December) in "
            f"{self.timeline.centre.year}, changing by {10 * self.trend:+.2f} deviations a decade"
        )


def _deviations(month: NDArray[np.int8], rest: Floats) -> Floats:
    sums = np.array([np.bincount(month, rest**2, 12), np.bincount(month, minlength=12)])
    pooled = sums + np.roll(sums, 1, axis=1) + np.roll(sums, -1, axis=1)
    squares, counts = np.where(sums[1] < _FEW_YEARS, pooled, sums)
    return np.sqrt(squares / counts.clip(1))
