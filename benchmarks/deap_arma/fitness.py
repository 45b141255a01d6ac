"""The RMSE of iterated forecasts, with one NumPy call for each node and month."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from deap import gp

from evoray.storage.arrays import column_view
from evoray.weather.temperature.monthly_inputs import MonthlyInputs

_ONE = np.float32(1)


def _div(a: Any, b: Any) -> Any:
    return np.where(b == 0, _ONE, a / b)


def _log(a: Any) -> Any:
    return np.log(np.abs(a) + (a == 0))


def _sqrt(a: Any) -> Any:
    return np.sqrt(np.abs(a))


_UNARY = {"exp": np.exp, "log": _log, "sqrt": _sqrt}
_BINARY = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": _div}


class Fitness:
    """Scores trees on a table's origins. Outputs are raised to 0, as degree days are."""

    def __init__(self, inputs: MonthlyInputs, table: pa.Table, horizon: int) -> None:
        self._order, self._horizon = inputs.order, horizon
        self._series = np.zeros((inputs.order + horizon, table.num_rows), np.float32)
        self._series[: inputs.order] = [column_view(table, y) for y in reversed(inputs.lags)]
        self._rows = list(self._series)
        self._actual = np.array([column_view(table, f"ahead{k + 1}") for k in range(horizon)])
        self._known = ~np.isnan(self._actual)
        self._lags = {name: k for k, name in enumerate(inputs.lags, 1)}
        self._windows = {f"{kind}{n}": n for kind in ("mean", "sd") for n in inputs.windows}
        lags = self._series[: inputs.order].astype(np.float64)
        self._sums = {n: (lags[-n:].sum(0), (lags[-n:] ** 2).sum(0)) for n in inputs.windows}

    def __call__(self, tree: Sequence[Any]) -> float:
        """The tree's RMSE. Call it with NumPy's floating-point warnings off."""
        program = [_instruction(node) for node in reversed(tree)]
        names = {what for arity, what in program if arity == 0}
        lags = [(name, self._lags[name]) for name in names & self._lags.keys()]
        sums = {self._windows[name]: None for name in names & self._windows.keys()}
        for row in range(self._order, self._order + self._horizon):
            inputs = {name: self._rows[row - k] for name, k in lags}
            for n in sums:
                total, squares = sums[n] = self._moved(sums[n], n, row)
                inputs[f"mean{n}"] = (mean := total / n).astype(np.float32)
                if f"sd{n}" in names:
                    variance = np.maximum(squares / n - mean * mean, 0, dtype=np.float32)
                    inputs[f"sd{n}"] = np.sqrt(variance)
            output = _run(program, inputs)
            if not np.isfinite(output).all():
                return math.inf
            np.maximum(output, 0, out=self._rows[row])
        errors = (self._series[self._order :] - self._actual)[self._known]
        return math.sqrt(errors @ errors / len(errors))

    def _moved(self, sums: Any, length: int, row: int) -> tuple[Any, Any]:
        if sums is None:
            return self._sums[length]
        new, old = self._series[row - 1 - length : row : length][::-1].astype(np.float64)
        return sums[0] + (change := new - old), sums[1] + change * (new + old)


def _instruction(node: Any) -> tuple[int, Any]:
    """A function and its arity, a variable's name with 0, or a constant with −1."""
    if isinstance(node, gp.Primitive):
        return node.arity, (_UNARY if node.arity == 1 else _BINARY)[node.name]
    return (0, node.value) if isinstance(node.value, str) else (-1, np.float32(node.value))


def _run(program: list[tuple[int, Any]], inputs: dict[str, Any]) -> Any:
    stack: list[Any] = []
    for arity, what in program:
        if arity == 2:
            first = stack.pop()
            stack[-1] = what(first, stack[-1])
        elif arity == 1:
            stack[-1] = what(stack[-1])
        else:
            stack.append(what if arity else inputs[what])
    return stack[0]
