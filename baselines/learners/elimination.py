"""Backward elimination of the inputs that a regressor can do without."""

from collections.abc import Callable, Sequence

import numpy as np

from ...weather import Floats
from .learner import Learner


def needed_columns(
    rows: Floats, values: Floats, fit: Callable[[Floats, Floats], Learner]
) -> list[int]:
    """The fewest columns whose held-out error is as good as that of any set tried.

    Each half of the rows is predicted by a fit to the other. The column that these fits need
    least is dropped, until one is left. "As good" is within one standard error of the difference
    from the best set. Fewer held-out rows would widen that error, and lose columns that matter.
    """
    kept = list(range(rows.shape[1]))
    trials: list[tuple[list[int], Floats]] = []
    while kept:
        inputs = rows[:, kept]
        halves = zip(np.array_split(inputs, 2), np.array_split(values, 2), strict=True)
        fold_models = [fit(*half) for half in halves]
        trials.append((kept.copy(), _held_out_errors(fold_models, inputs, values)))
        del kept[_least_used(fold_models, inputs, values)]
    best = min((errors for _, errors in trials), key=lambda errors: errors.mean())
    return next(columns for columns, errors in reversed(trials) if _is_noise(errors - best))


def _held_out_errors(fold_models: Sequence[Learner], rows: Floats, values: Floats) -> Floats:
    pairs = zip(reversed(fold_models), np.array_split(rows, 2), strict=True)
    return (np.concatenate([model.predict(half) for model, half in pairs]) - values) ** 2


def _is_noise(rise: Floats) -> bool:
    return rise.mean() <= rise.std(ddof=1) / np.sqrt(len(rise))


def _least_used(fold_models: Sequence[Learner], rows: Floats, values: Floats) -> int:
    """The column whose replacement by its mean raises the held-out error least."""
    masks = np.eye(rows.shape[1], dtype=bool)
    without = (np.where(mask, rows.mean(axis=0), rows) for mask in masks)
    return int(np.argmin([_held_out_errors(fold_models, each, values).mean() for each in without]))
