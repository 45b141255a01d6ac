"""The years that a guarded model learns from, and their division into folds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...weather import Days, Floats, Period, Station
from .settings import GuardSettings


def record_of(history: Station, train: Period, settings: GuardSettings) -> Period:
    """The last `record_years` of the history, and all the training period."""
    recent = history.span.last_years(settings.record_years)
    return Period(max(min(recent.first, train.first), history.span.first), recent.last)


@dataclass(frozen=True)
class Fold:
    """A block of consecutive days that is held out. `rows` flags them among all the days."""

    number: int
    rows: NDArray[np.bool_]
    days: Days

    def training(self, days: Days, gap: int) -> NDArray[np.bool_]:
        """Which of `days` lie more than `gap` from the fold, and so share no weather with it."""
        if not len(self.days):
            return np.ones(len(days), bool)
        return (days < self.days[0] - gap) | (days > self.days[-1] + gap)


def folds(days: Days, count: int) -> list[Fold]:
    """Cut sorted days into blocks of equal length in time. One within a gap has no rows."""
    elapsed = (days - days[0]).astype(np.int64)
    numbers = elapsed * count // (elapsed[-1] + 1)
    return [Fold(k, numbers == k, days[numbers == k]) for k in range(count)]


def cross_validate(days: Days, count: int, predict: Callable[[Fold], Floats]) -> Floats:
    """An out-of-sample value for each day. `predict` gives a fold's, from a fit without it."""
    return np.concatenate([predict(fold) for fold in folds(days, count) if len(fold.days)])
