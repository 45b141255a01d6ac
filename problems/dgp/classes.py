"""Percentiles, the three classes that two of them make, and the branch that each row is sent to."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...engine.compiled import compiled, inlined
from ...engine.intrinsics import floats_at
from .chromosome import ORDER, ORDERS, PRED_LC, PRED_UC, PREDICTOR, RULE_GENES, RULES

LOW, MEDIUM, HIGH = range(3)
_PIECE = 32  # a month's rows fit, and a constant loop length becomes a few vector instructions


class Calendar(NamedTuple):
    """The training rows as pieces that lie within one month, and room for each month's bounds."""

    starts: NDArray[np.int64]
    months: NDArray[np.int64]
    bounds: NDArray[np.float32]

    @classmethod
    def of(cls, months: NDArray[np.int8]) -> Self:
        edges = [0, *(np.flatnonzero(np.diff(months)) + 1).tolist(), len(months)]
        starts = [s for k, edge in enumerate(edges[:-1]) for s in range(edge, edges[k + 1], _PIECE)]
        bounds = np.zeros((RULES, 2), np.float32)
        return cls(np.array(starts, np.int64), months[starts].astype(np.int64), bounds)


@compiled
def percentile(ascending: NDArray[np.float32], share: float) -> np.float32:
    """The value below which that share lies, interpolated linearly."""
    position = share * (len(ascending) - 1)
    k = int(position)
    lower, upper = np.float64(ascending[k]), np.float64(ascending[min(k + 1, len(ascending) - 1)])
    return np.float32(lower + (position - k) * (upper - lower))


@inlined
def classify(value: Any, lower: Any, upper: Any, low: Any, medium: Any, high: Any) -> Any:
    """`low` up to `lower`, `high` from `upper` on, else `medium`. If both hold, low wins."""
    return low if value <= lower else high if value >= upper else medium


@compiled
def apply_rules(
    genes: NDArray, calendar: Calendar, ascending: NDArray, columns: NDArray, branch: NDArray
) -> None:
    """Write each row's branch. `columns` holds the lags' addresses, `ascending` them sorted."""
    bounds = calendar.bounds
    for month in range(RULES):
        rule = genes[month * RULE_GENES :]
        bounds[month, 0] = percentile(ascending[int(rule[PREDICTOR])], rule[PRED_LC])
        bounds[month, 1] = percentile(ascending[int(rule[PREDICTOR])], rule[PRED_UC])
    for piece, start in enumerate(calendar.starts):
        month = calendar.months[piece]
        rule, lower, upper = genes[month * RULE_GENES :], bounds[month, 0], bounds[month, 1]
        order = int(rule[ORDER]) - 1
        low, medium, high = ORDERS[order, 0], ORDERS[order, 1], ORDERS[order, 2]
        predictor, out = floats_at(columns[int(rule[PREDICTOR])] + 4 * start), branch[start:]
        # What a piece writes beyond its month is overwritten by the next piece.
        if len(out) >= _PIECE:
            for i in range(_PIECE):
                out[i] = classify(predictor[i], lower, upper, low, medium, high)
        else:
            for i in range(len(out)):
                out[i] = classify(predictor[i], lower, upper, low, medium, high)
