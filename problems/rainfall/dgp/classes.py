"""Percentiles, the three classes that two of them make, each branch's rows, and the rules' tau."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ....engine.kernel.compiled import compiled, inlined
from ....engine.kernel.routing import ROWS, START, row_buffers
from ....engine.kernel.vectors import count, load, steps, where, within
from ....weather import RAIN_LAGS
from .chromosome import ORDER, ORDERS, PRED_LC, PRED_UC, PREDICTOR, RULE_GENES, RULES

LOW, MEDIUM, HIGH = range(3)
_CLASSES = 3


class RuleIndex(NamedTuple):
    """Each month's rows once for each possible predictor, sorted by it.

    Whatever a rule's bounds, each of its three classes is then one span of every column.
    """

    values: NDArray[np.float32]  # predictor × month × column × row
    month_rows: NDArray[np.int64]
    columns: NDArray[np.int64]  # addresses, under the first predictor and month

    @classmethod
    def of(cls, columns: Sequence[NDArray[np.float32]], months: NDArray[np.int8]) -> Self:
        """Index some columns, of which the first are the lags."""
        table, month_rows = np.array(columns), np.bincount(months, minlength=RULES)
        shape = len(RAIN_LAGS), RULES, len(columns), int(month_rows.max())
        size = int(np.prod(shape))
        values = row_buffers(1, size)[0, :size].reshape(shape)
        for month, rows in enumerate(month_rows):
            part = table[:, months == month]
            orders = np.argsort(part[: len(RAIN_LAGS)], axis=1, kind="stable")
            values[:, month, :, :rows] = part[:, orders].swapaxes(0, 1)
        addresses = [column.ctypes.data for column in values[0, 0]]
        return cls(values, month_rows.astype(np.int64), np.array(addresses, np.int64))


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
    return where(value <= lower, low, where(value >= upper, high, medium))


@inlined
def class_counts(values: NDArray, rows: int, lower: Any, upper: Any) -> tuple[int, int]:
    """How many of the first `rows` values are low, and high. Whole vectors are read."""
    address, low, not_high = np.int64(values.ctypes.data), 0, 0
    for at in steps(rows):
        vector = within(at, rows, load(address + at), np.nan)
        low, not_high = low + count(vector <= lower), not_high + count(vector < upper)
    return low, rows - max(low, not_high)


@compiled
def apply_rules(genes: NDArray, index: RuleIndex, ascending: NDArray, spans: NDArray) -> None:
    """Write each branch's span for each month. `ascending` holds each lag's values, sorted."""
    _, months, columns, width = index.values.shape
    for month in range(RULES):
        rule, rows = genes[month * RULE_GENES :], index.month_rows[month]
        lag, order = int(rule[PREDICTOR]), int(rule[ORDER]) - 1
        lower = percentile(ascending[lag], rule[PRED_LC])
        upper = percentile(ascending[lag], rule[PRED_UC])
        # Counting beats a binary search at this length.
        low, high = class_counts(index.values[lag, month, lag], rows, lower, upper)
        edges = (0, low, rows - high, rows)
        for k in range(3):
            span = spans[ORDERS[order, k], month]
            span[START] = (lag * months + month) * columns * width + edges[k]
            span[ROWS] = edges[k + 1] - edges[k]


@compiled
def choose_branches(
    genes: NDArray, lags: NDArray, months: NDArray, ascending: NDArray, out: NDArray
) -> None:
    """Write the branch that each row of genes chooses for each row of a table."""
    for k in range(len(genes)):
        month, lag, lower, upper, order = -1, 0, np.float32(0), np.float32(0), ORDERS[0]
        for row in range(len(months)):
            if months[row] != month:
                month = months[row]
                rule = genes[k, month * RULE_GENES :]
                lag, order = int(rule[PREDICTOR]), ORDERS[int(rule[ORDER]) - 1]
                lower = percentile(ascending[lag], rule[PRED_LC])
                upper = percentile(ascending[lag], rule[PRED_UC])
            out[k, row] = classify(lags[lag, row], lower, upper, order[0], order[1], order[2])


@compiled
def tau_b(counts: NDArray[np.int64]) -> float:
    """Kendall's tau-b from a 3 × 3 table of counts, or 0 where it is undefined."""
    excess = row_pairs = column_pairs = 0
    for i in range(_CLASSES):
        for k in range(i + 1, _CLASSES):
            for j in range(_CLASSES):
                for m in range(_CLASSES):
                    row_pairs += counts[i, j] * counts[k, m]
                    column_pairs += counts[j, i] * counts[m, k]
                    excess += counts[i, j] * counts[k, m] * ((m > j) - (m < j))
    if row_pairs == 0 or column_pairs == 0:
        return 0.0
    return excess / np.sqrt(float(row_pairs) * float(column_pairs))
