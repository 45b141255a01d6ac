"""The penalised RMSE and Kendall's tau, vectorised over rows in float32."""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from deap import gp
from numpy.typing import NDArray

from evoray.storage.arrays import column_view
from evoray.weather import RAIN_LAGS

Values = NDArray[np.float32]
_ORDERS = np.array(list(permutations(range(3)))).ravel()


class Scored(NamedTuple):
    """An individual with its scores."""

    trees: Sequence[gp.PrimitiveTree]
    genes: list[float]
    fitness: float
    branch_errors: list[float]
    tau: float


class Fitness:
    """Scores individuals on a lag matrix."""

    def __init__(self, table: pa.Table, penalty: float) -> None:
        # Rows in order of month make a rule's predictor one slice.
        months = column_view(table, "month")
        by_month = np.argsort(months, kind="stable")
        columns = np.array([column_view(table, name)[by_month] for name in (*RAIN_LAGS, "target")])
        self._days = np.bincount(months, minlength=12)
        self._by_month = [np.split(column, np.cumsum(self._days)[:-1]) for column in columns]
        self._lags = {f"ARG{k}": column for k, column in enumerate(columns[:-1])}
        self._target = columns[-1]
        self._ascending = np.sort(columns).astype(np.float64)
        self._penalty = penalty

    def __call__(self, trees: Sequence[gp.PrimitiveTree], genes: list[float]) -> Scored:
        branch, (lc, uc) = self._branches(genes), self._percentiles(-1, np.array(genes[60:]))
        true_class = _classes(self._target, lc, uc)
        ranges = (-math.inf, lc), (lc, uc), (uc, math.inf)
        total, errors = 0.0, []
        with np.errstate(all="ignore"):
            for b, (tree, (lowest, highest)) in enumerate(zip(trees, ranges, strict=True)):
                rows = (branch == b).nonzero()[0]
                if not len(rows):
                    errors.append(math.inf)
                    continue
                raw = self._run(tree, rows)
                output = np.maximum(raw, 0)
                overshoot = output - np.minimum(np.maximum(output, lowest), highest)
                overshoot *= true_class[rows] == b
                error = output + self._penalty * overshoot - self._target[rows]
                squares = float(error @ error) if np.isfinite(raw).all() else math.inf
                squares = squares if squares < math.inf else math.inf
                total += squares
                errors.append(math.sqrt(squares / len(rows)))
        counts = np.bincount(3 * branch + true_class, minlength=9).tolist()
        return Scored(trees, genes, math.sqrt(total / len(branch)), errors, _tau_b(counts))

    def _branches(self, genes: list[float]) -> NDArray[np.intp]:
        rules = np.array(genes[:60]).reshape(12, 5)
        lags = rules[:, 0].astype(np.intp)
        lower, upper = self._percentiles(lags, rules[:, 2:4].T).repeat(self._days, axis=1)
        predictor = np.concatenate([self._by_month[k][m] for m, k in enumerate(lags.tolist())])
        order_starts = (3 * rules[:, 4].astype(np.intp) - 3).repeat(self._days)
        return _ORDERS[order_starts + _classes(predictor, lower, upper)]

    def _percentiles(self, columns: Any, shares: NDArray[np.float64]) -> Values:
        last = len(self._target) - 1
        position = shares * last
        k = position.astype(np.intp)
        below = self._ascending[columns, k]
        above = self._ascending[columns, np.minimum(k + 1, last)]
        return (below + (position - k) * (above - below)).astype(np.float32)

    def _run(self, tree: gp.PrimitiveTree, rows: NDArray[np.intp]) -> Values:
        stack, gathered = [], {}
        for node in reversed(tree):
            if node.arity == 2:
                stack.append(_FUNCTIONS[node.name](stack.pop(), stack.pop()))
            elif node.arity == 1:
                stack.append(_FUNCTIONS[node.name](stack.pop()))
            elif node.name in self._lags:
                if node.name not in gathered:
                    gathered[node.name] = self._lags[node.name][rows]
                stack.append(gathered[node.name])
            else:
                stack.append(node.value)
        return stack[0]


def _classes(values: Values, lower: Any, upper: Any) -> NDArray[np.int8]:
    above = values > lower
    return above.view(np.int8) + (above & (values >= upper)).view(np.int8)


def _tau_b(counts: list[int]) -> float:
    a, b, c, d, e, f, g, h, i = counts
    concordant = a * (e + f + h + i) + b * (f + i) + d * (h + i) + e * i
    discordant = c * (d + e + g + h) + b * (d + g) + f * (g + h) + e * g
    margins = (a + b + c, d + e + f, g + h + i), (a + d + g, b + e + h, c + f + i)
    untied = math.prod(x * y + x * z + y * z for x, y, z in margins)
    return (concordant - discordant) / math.sqrt(untied) if untied else 0.0


def _div(a: Values, b: Values | float) -> Values:
    quotient = a / b
    quotient[b == 0] = 1
    return quotient


def _log(a: Values) -> Values:
    size = np.abs(a)
    size[size == 0] = 1
    return np.log(size, out=size)


def _pow(a: Values, exponent: float) -> Values:
    # NumPy's power is slow on a negative base, so the sign is put back afterwards.
    size, whole, negative = np.abs(a), round(exponent), a < 0
    power = np.asarray(size**exponent, np.float32)
    if negative.any():
        rounded = power if whole == exponent else size**whole
        return np.where(negative, -rounded if whole % 2 else rounded, power)
    return power


_FUNCTIONS: dict[str, Any] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": _div,
    "pow": _pow,
    "sqrt": lambda a: np.sqrt(np.abs(a)),
    "log": _log,
}
