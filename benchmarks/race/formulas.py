"""Formulas as prefix lists, the one form in which every contender hands in its best."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Token = str | int | float  # a function's name, a column's number or a constant

FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "add": (np.add, 2),
    "sub": (np.subtract, 2),
    "mul": (np.multiply, 2),
    "div": (lambda a, b: np.where(b == 0, np.float32(1), np.divide(a, b)), 2),
    "sqrt": (lambda a: np.sqrt(np.abs(a)), 1),
    "log": (lambda a: np.log(np.where(a == 0, np.float32(1), np.abs(a))), 1),
}
_WITH_OPERONS = FUNCTIONS | {
    "unguarded_div": (np.divide, 2),
    "unguarded_log": (lambda a: np.log(np.abs(a)), 1),
}


def rmse(formula: Sequence[Token], columns: Floats, target: Floats, scaled: bool = False) -> float:
    """The error in the precision of `columns`, if `scaled` after the best slope and intercept."""
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for token in reversed(formula):
            if isinstance(token, str):
                function, arity = _WITH_OPERONS[token]
                stack[-arity:] = [function(*stack[: -arity - 1 : -1])]
            else:
                stack.append(columns[token] if isinstance(token, int) else target.dtype.type(token))
        (output,) = stack
        if scaled:
            output, target = output - np.mean(output) + 0 * target, target - target.mean()
            output = output * (output @ target / (output @ output or 1))
        error = float(np.sqrt(np.mean(np.square(output - target))))
    return error if error < np.inf else np.inf
