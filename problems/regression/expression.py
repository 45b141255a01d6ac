"""Formulas as nested tuples, which are their own JSON, and their values in float64.

A float is a constant and a string is a column. A tuple is an operation and its arguments:

- "add" and "mul" take two or more;
- "div", "sqrt", "log", "exp", "sin" and "cos" are the protected functions of `engine.primitives`;
- "guarded_div" and "guarded_log" compute the same, and say that a training row needs the guard;
- ("power", a, n) has a whole n, and ("centred", column, origin) is the column less its origin.
"""

import functools
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from ...engine import primitives
from .units import Floats

Expression = Any
Columns = Mapping[str, Floats]

GUARDED = "guarded_"
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda *terms: functools.reduce(np.add, terms),
    "mul": lambda *factors: functools.reduce(np.multiply, factors),
    "power": np.power,
    "centred": np.subtract,
    **dict.fromkeys(("div", "guarded_div"), lambda a, b: np.where(b == 0, 1.0, np.divide(a, b))),
    **dict.fromkeys(("log", "guarded_log"), lambda a: np.log(np.where(a == 0, 1.0, np.abs(a)))),
    **{name: getattr(primitives, name) for name in ("sqrt", "exp", "sin", "cos")},
}
_UNARY = ("log", "guarded_log", "sqrt", "exp", "sin", "cos")
_DEEPEST = 200


def evaluate(expression: Expression, columns: Columns) -> Floats:
    """The value on each row. Constants that are arrays, one row a trial, give a row each."""

    def value(node: Expression) -> Any:
        if type(node) is tuple:
            return OPERATIONS[node[0]](*map(value, node[1:]))
        return columns[node] if type(node) is str else node

    with np.errstate(all="ignore"):
        return value(expression) + np.zeros(len(next(iter(columns.values()))))


def with_guards(expression: Expression, columns: Columns) -> Expression:
    """The same, with just those divisions and logarithms marked that meet a zero on some row."""

    def visit(node: Expression) -> tuple[Expression, Any]:
        if type(node) is not tuple:
            return node, columns[node] if type(node) is str else node
        name = node[0].removeprefix(GUARDED)
        arguments, values = zip(*map(visit, node[1:]), strict=True)
        needed = name in ("div", "log") and not np.all(values[-1])
        return (GUARDED * needed + name, *arguments), OPERATIONS[name](*values)

    with np.errstate(all="ignore"):
        return visit(expression)[0]


def constants_of(expression: Expression) -> list[float]:
    """The constants that can be tuned, from left to right."""
    if type(expression) is tuple and expression[0] != "centred":
        return [value for argument in expression[1:] for value in constants_of(argument)]
    return [expression] if type(expression) is float else []


def with_constants(expression: Expression, values: Iterator[Any]) -> Expression:
    """The same with other constants, in the order of `constants_of`."""
    if type(expression) is tuple and expression[0] != "centred":
        return expression[0], *[with_constants(argument, values) for argument in expression[1:]]
    return next(values) if type(expression) is float else expression


def substitute(expression: Expression, columns: Mapping[str, Expression]) -> Expression:
    """The same with an expression in place of each column."""
    if type(expression) is tuple:
        return expression[0], *[substitute(argument, columns) for argument in expression[1:]]
    return columns[expression] if type(expression) is str else expression


def size_of(expression: Expression) -> int:
    """The operations, columns and constants that it takes to write. Signs and powers are cheap."""
    if type(expression) is not tuple:
        return 1
    name, *arguments = expression
    if name == "power":
        return 1 + size_of(arguments[0])
    own = max(len(arguments) - 1, 1) - 2 * (name == "mul" and arguments[0] == -1.0)
    return own + sum(map(size_of, arguments))


def read_expression(data: Any, inputs: Collection[str], depth: int = 0) -> Expression:
    """An expression from its JSON, checked in full."""
    match data:
        case str() if data in inputs:
            return data
        case float() | int() if math.isfinite(data):
            return float(data)
        case ["power", base, int(exponent)] if 2 <= exponent <= 10_000 and depth < _DEEPEST:
            return "power", read_expression(base, inputs, depth + 1), exponent
        case ["centred", str(column), float() | int() as origin]:
            return "centred", read_expression(column, inputs), read_expression(origin, inputs)
        case [str(name), *arguments] if _takes(name, len(arguments)) and depth < _DEEPEST:
            return name, *[read_expression(each, inputs, depth + 1) for each in arguments]
    part = data[0] if isinstance(data, list | tuple) and data else data
    raise ValueError(f"a formula holds {str(part)[:40]!r} where it cannot go")


def _takes(name: str, count: int) -> bool:
    if name in ("add", "mul"):
        return count >= 2
    return count == 2 if name in ("div", "guarded_div") else count == 1 and name in _UNARY
