"""Backward elimination of the inputs that a regressor can do without."""

from collections.abc import Callable

import numpy as np

from ...weather import Floats
from .learner import Learner

_HELD_SHARE = 0.2


def needed_columns(
    rows: Floats, values: Floats, fit: Callable[[Floats, Floats], Learner]
) -> list[int]:
    """The fewest columns whose error on the last fifth of the rows is as good as any set's.

    The column that the fit leans on least is dropped, and the model fitted again, until one is
    left. "As good" is within one standard error of the difference from the best of those fits.
    """
    cut, kept = round(len(rows) * (1 - _HELD_SHARE)), list(range(rows.shape[1]))
    trials: list[tuple[list[int], Floats]] = []
    while kept:
        learner = fit(rows[:cut, kept], values[:cut])
        trials.append((kept.copy(), (learner.predict(rows[cut:, kept]) - values[cut:]) ** 2))
        del kept[_least_used(learner, rows[:cut, kept], values[:cut])]
    best = min((errors for _, errors in trials), key=lambda errors: errors.mean())
    return next(columns for columns, errors in reversed(trials) if _is_noise(errors - best))


def _is_noise(rise: Floats) -> bool:
    return rise.mean() <= rise.std(ddof=1) / np.sqrt(len(rise))


def _least_used(learner: Learner, rows: Floats, values: Floats) -> int:
    """The column whose mean, put in its place, does the least harm."""
    masks = np.eye(rows.shape[1], dtype=bool)
    outputs = (learner.predict(np.where(mask, rows.mean(axis=0), rows)) for mask in masks)
    return int(np.argmin([np.mean((output - values) ** 2) for output in outputs]))
