"""The rows that RIPPER learns one class from, and how a single rule is grown and pruned."""

import numpy as np
from numpy.typing import NDArray

from ...weather import Floats
from .rule_list import Condition, Conjunction, Flags, covers

_NO_GAIN = 1e-9


class Examples:
    """Rows of which some are `positive`. `conditions` counts the tests that they allow."""

    def __init__(self, rows: Floats, positive: Flags, min_rows: float) -> None:
        self.rows, self.positive, self._min_rows = np.asfortranarray(rows), positive, min_rows
        self._orders = np.argsort(self.rows.T, axis=1, kind="stable")
        steps = np.diff(np.sort(self.rows.T, axis=1), axis=1)
        self.conditions = 2 * (int(np.count_nonzero(steps)) + rows.shape[1])
        self._logs = np.log2(np.arange(len(rows) + 1).clip(min=1))

    def covers(self, rule: Conjunction) -> Flags:
        """The rows that a rule covers."""
        return covers(rule, self.rows)

    def grown(self, rule: Conjunction, among: Flags) -> Conjunction:
        """Add the condition with the most information gain, until no negative row is covered."""
        orders, met = self._orders, among & self.covers(rule)
        while (met & self.positive).any() and (met & ~self.positive).any():
            orders = orders[met[orders]].reshape(len(orders), -1)
            if (condition := self._best_condition(orders)) is None:
                break
            rule, met = (*rule, condition), met & self.covers((condition,))
        return rule

    def pruned(self, rule: Conjunction, among: Flags, *, by_errors: bool) -> Conjunction:
        """The best prefix of a rule, and among equals the shortest.

        If it covers p positive and n negative rows, it has the highest (p − n) ÷ (p + n), or with
        `by_errors` the highest p − n.
        """
        values, met = [], among
        for condition in rule:
            met = met & self.covers((condition,))
            covered, positives = np.count_nonzero(met), np.count_nonzero(met & self.positive)
            values.append((2 * positives - covered) / (1 if by_errors else max(covered, 1)))
        return rule[: int(np.argmax(values)) + 1] if rule else rule

    def _best_condition(self, orders: NDArray[np.int64]) -> Condition | None:
        """`orders` holds the covered rows, sorted by each column. A cut follows each position."""
        values = np.take_along_axis(self.rows.T, orders, axis=1)
        running, total, logs = self.positive[orders].cumsum(axis=1), orders.shape[1], self._logs
        positives, sizes, below = running[0, -1], np.arange(1, total), running[:, :-1]
        before, apart = logs[positives] - logs[total], values[:, 1:] > values[:, :-1]
        gains = np.array(
            [
                hits * (logs[hits] - (logs[size] + before)) * (apart & (size >= self._min_rows))
                for hits, size in ((below, sizes), (positives - below, total - sizes))
            ]
        )
        above, column, cut = map(int, np.unravel_index(gains.argmax(), gains.shape))
        if gains[above, column, cut] < _NO_GAIN:
            return None
        return column, ">=" if above else "<=", float(values[column, cut + above])
