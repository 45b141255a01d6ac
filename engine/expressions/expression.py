"""Formulas as nested tuples, which are their own JSON, and their values in float64.

A float is a constant and a string is a column. A tuple is an operation and its arguments:

- any name in `PRIMITIVES` is that function, but "add" and "mul" take two or more arguments;
- "guarded_div" and the like compute the same, and say that a training row needs the protection;
- ("power", a, n) has a fixed n, which is whole unless a cannot be negative;
- ("centred", column, origin) is the column less its origin;
- ("positive", a) is |a|, and says that a is not negative within the columns' training ranges;
- "user:NAME" is a plug-in's own primitive, of which nothing is known but its values.
"""

import functools
import math
from collections.abc import Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from ..genome import Genome
from ..grammar import FUNCTION, VARIABLE, Symbol
from ..kernel.user_primitives import compile_primitive
from ..population import Floats, Population
from ..primitives import PRIMITIVES, Function

Expression = Any
Inputs = Mapping[str, Floats]

PROTECTED, USER = "guarded_", "user:"
PROTECTABLE = {name for name, primitive in PRIMITIVES.items() if primitive.at_zero is not None}
OPERATIONS: dict[str, Function] = {
    **{name: primitive.function for name, primitive in PRIMITIVES.items()},
    **{PROTECTED + name: PRIMITIVES[name].function for name in PROTECTABLE},
    "add": lambda *terms: functools.reduce(np.add, terms),
    "mul": lambda *factors: functools.reduce(np.multiply, factors),
    "power": np.power,
    "centred": np.subtract,
    "positive": np.abs,
}
_FIXED_LAST = ("centred", "power")  # operations whose last argument is no constant to fit
_MAX_DEPTH = 200


class UserFunction(str):
    """The name of a plug-in's own primitive in an expression, which can also be called."""

    symbol: Symbol

    @classmethod
    def of(cls, genome: Genome, symbol: Symbol) -> "UserFunction":
        """Its name is the symbol's, with a ' for each earlier tree's other function so named."""
        same = [s.meaning for s in genome.grammar.symbols if s.name == symbol.name]
        name = cls(USER + symbol.name + "'" * same.index(symbol.meaning))
        name.symbol = symbol
        return name

    def __getstate__(self) -> dict[str, Symbol]:
        """The compiled form cannot be pickled."""
        return {"symbol": self.symbol}

    @functools.cached_property
    def _on_arrays(self) -> Function:
        symbol = self.symbol
        return compile_primitive(symbol.meaning, symbol.name, symbol.node.arity).on_arrays

    def __call__(self, *arguments: Any) -> Floats:
        arrays = np.broadcast_arrays(*arguments)
        columns = [
            array.ravel().astype(kind if kind in (bool, int) else np.float64)
            for array, kind in zip(arrays, self.symbol.node.args, strict=True)
        ]
        return np.asarray(self._on_arrays(*columns), np.float64).reshape(arrays[0].shape)


def user_functions(genome: Genome) -> dict[str, UserFunction]:
    """A genome's own primitives, by their names in expressions."""
    own = (s for s in genome.grammar.symbols if s.kind == FUNCTION and s.meaning is not None)
    return {name: name for name in (UserFunction.of(genome, s) for s in own if not s.primitive)}


def operation(name: str) -> Function:
    """The function that a name in an expression stands for."""
    return name if isinstance(name, UserFunction) else OPERATIONS[name]


def expression_of(
    genome: Genome, population: Population, index: int, tree: int = 0, given: Expression = ()
) -> Expression:
    """One tree of an individual, with the trees that it calls written out on `given` arguments."""

    def convert(symbol: Symbol, value: float, *arguments: Expression) -> Expression:
        if symbol.calls is not None:
            return expression_of(genome, population, index, symbol.calls, arguments)
        if given and symbol.parameter is not None:
            return given[symbol.parameter]
        if not arguments:
            return symbol.name if symbol.kind == VARIABLE else float(symbol.value(value))
        if symbol.primitive is None:
            return UserFunction.of(genome, symbol), *arguments
        return node_of(symbol.primitive.name, *arguments)

    return genome.fold(population, index, tree, convert)


def node_of(primitive: str, *arguments: Expression) -> Expression:
    """A call of a built-in function. A difference becomes a sum."""
    if primitive == "sub":
        return "add", arguments[0], ("mul", -1.0, arguments[1])
    return primitive, *arguments


def evaluate(expression: Expression, columns: Inputs) -> Floats:
    """The value on each row. If constants are columns of trial values, each trial gives a row."""

    def value(node: Expression) -> Any:
        if type(node) is tuple:
            return operation(node[0])(*map(value, node[1:]))
        return columns[node] if type(node) is str else node

    with np.errstate(all="ignore"):
        return value(expression) + np.zeros(len(next(iter(columns.values()))))


def mark_protected(expression: Expression, columns: Inputs | None) -> Expression:
    """Mark just those protected operations, such as divisions, that meet a zero on some row.

    Without columns, all are marked but those of a constant other than zero.
    """

    def visit(node: Expression) -> tuple[Expression, Any]:
        if type(node) is not tuple:
            return node, (columns[node] if columns else np.nan) if type(node) is str else node
        name = node[0] if node[0].startswith(USER) else node[0].removeprefix(PROTECTED)
        arguments, values = zip(*map(visit, node[1:]), strict=True)
        unknown = not columns and bool(columns_of(arguments[-1]))
        needed = name in PROTECTABLE and (unknown or not np.all(values[-1]))
        return (PROTECTED + name if needed else name, *arguments), operation(name)(*values)

    with np.errstate(all="ignore"):
        return visit(expression)[0]


def constants_of(expression: Expression) -> list[float]:
    """The constants that can be fitted, from left to right."""
    if type(expression) is tuple:
        free = expression[1 : 2 if expression[0] in _FIXED_LAST else None]
        return [value for argument in free for value in constants_of(argument)]
    return [expression] if type(expression) is float else []


def with_constants(expression: Expression, values: Iterator[Any]) -> Expression:
    """The same with other constants, in the order of `constants_of`."""
    if type(expression) is tuple and expression[0] in _FIXED_LAST:
        return expression[0], with_constants(expression[1], values), expression[2]
    if type(expression) is tuple:
        return expression[0], *[with_constants(argument, values) for argument in expression[1:]]
    return next(values) if type(expression) is float else expression


def substitute(expression: Expression, columns: Mapping[str, Expression]) -> Expression:
    """The same with an expression in place of each column."""
    if type(expression) is tuple:
        return expression[0], *[substitute(argument, columns) for argument in expression[1:]]
    return columns[expression] if type(expression) is str else expression


def columns_of(expression: Expression) -> set[str]:
    """The columns that it reads."""
    if type(expression) is tuple:
        return set().union(*map(columns_of, expression[1:]))
    return {expression} if type(expression) is str else set()


def size_of(expression: Expression) -> int:
    """Count the operations, columns and constants. A minus sign is free, and a power counts 1."""
    if type(expression) is not tuple:
        return 1
    name, *arguments = expression
    if name in ("power", "positive"):
        return (name == "power") + size_of(arguments[0])
    own = max(len(arguments) - 1, 1) - 2 * (name == "mul" and arguments[0] == -1.0)
    return own + sum(map(size_of, arguments))


def read_expression(
    data: Any,
    inputs: Collection[str],
    functions: Mapping[str, UserFunction] | None = MappingProxyType({}),
    depth: int = 0,
) -> Expression:
    """An expression from its JSON, checked in full.

    Where `functions` is None, any user's function passes, and the result cannot be evaluated.
    """

    def read(*parts: Any) -> list[Expression]:
        return [read_expression(each, inputs, functions, depth + 1) for each in parts]

    match data if depth <= _MAX_DEPTH else None:
        case str() if data in inputs:
            return data
        case float() | int() if math.isfinite(data):
            return float(data)
        case ["power", base, int(exponent)] if 2 <= exponent <= 10_000:
            return "power", *read(base), exponent
        case ["power", ["abs" | "positive", _] as base, float(exponent)] if 0 < exponent <= 10_000:
            return "power", *read(base), exponent
        case ["positive", argument]:
            return "positive", *read(argument)
        case ["centred", str(column), float() | int() as origin]:
            return "centred", *read(column, origin)
        case [str(name), *arguments] if _takes(name, len(arguments)):
            return name, *read(*arguments)
        case [str(name), *arguments] if name.startswith(USER):
            if functions is None:
                return name, *read(*arguments)
            if name in functions and functions[name].symbol.node.arity == len(arguments):
                return functions[name], *read(*arguments)
    part = data[0] if isinstance(data, list | tuple) and data else data
    raise ValueError(f"a formula holds {str(part)[:40]!r} where it cannot go")


def _takes(name: str, count: int) -> bool:
    if name in ("add", "mul"):
        return count >= 2
    primitive = PRIMITIVES.get(name.removeprefix(PROTECTED))
    return name in OPERATIONS and primitive is not None and count == primitive.arity
