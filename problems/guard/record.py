"""The years that a guarded model learns from: their weights, and their blocks for validation."""

from datetime import date
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from ...weather import Days, Floats, Period, Station
from ...weather.period import as_date
from .settings import GuardSettings

_YEAR_DAYS = 365.25
_LEAST_TREND_YEARS = 10


def record_of(history: Station, train: Period, settings: GuardSettings) -> Period:
    """The last `record_years` of the history, and all the training period."""
    recent = history.span.last_years(settings.record_years)
    return Period(max(min(recent.first, train.first), history.span.first), recent.last)


def blocks_of(days: Days, count: int) -> NDArray[np.int64]:
    """Each day's place among `count` spans of equal length."""
    elapsed = (days - days[0]).astype(np.int64)
    return elapsed * count // (elapsed[-1] + 1)


def apart_from(days: Days, held: NDArray[np.bool_], gap: int) -> NDArray[np.bool_]:
    """The days more than `gap` from the held block, so that no window is on both sides."""
    if not held.any():
        return ~held
    return (days < days[held][0] - gap) | (days > days[held][-1] + gap)


def _years(days: Days, since: np.datetime64) -> Floats:
    return (days - since).astype(np.int64) / _YEAR_DAYS


class Timeline(BaseModel):
    """The time that a trend runs on. It stops a year after the record: trends do not last."""

    centre: date
    until: date

    @classmethod
    def of(cls, days: Days, weights: Floats) -> Self:
        """Centred on the weighted days."""
        centre = days[0] + round(total(weights * (days - days[0]).astype(int)) / total(weights))
        return cls(centre=as_date(centre), until=as_date(days[-1] + 365))

    def years(self, days: Days) -> Floats:
        """Years since the centre."""
        return _years(np.minimum(days, np.datetime64(self.until)), np.datetime64(self.centre))


def recency(days: Days, half_life: float) -> Floats:
    """Weights that halve with age. They are rounded above the bits in which libraries differ."""
    return (0.5 ** (_years(days, days[-1]) / -half_life)).round(6) + 1e-6


def damping(days: Days, share: float) -> float:
    """The share of a trend to keep. Over a few years a trend is only weather."""
    return share * bool(_years(days, days[0])[-1] >= _LEAST_TREND_YEARS)


def total(values: NDArray[np.number]) -> float:
    """A sum in one order, whatever the vector width."""
    return float(np.cumsum(values, dtype=np.float64)[-1]) if len(values) else 0.0
