"""What a formula's form alone tells: its complexity, its nesting, and whether it may have a pole.

One compiled pass judges the search's trees. The same is asked of the finished formulas.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine import Genome, Population
from ...engine.expressions.expression import PROTECTED, USER, Expression, size_of
from ...engine.expressions.intervals import MUL, RULES, SQUARE, Range, bounds
from ...engine.grammar import CONSTANT, FUNCTION, VARIABLE, Symbol
from ...engine.kernel.compiled import compiled, inlined
from ...engine.population import Floats, Trees, nth_tree
from .settings import SwitchSettings, by_function

POLE_FACTOR = 3.0
"""A possible pole multiplies the error of a formula by this. A true law still wins."""

_LARGEST = float(np.finfo(np.float32).max)
_FIXED, _RANDOM, _OWN = -1, -2, -3  # rules for leaves with a range, random constants, and the rest
_bounds = inlined(bounds)


def name_of(symbol: Symbol) -> str:
    """The name that a function has in `costs` and `nesting`."""
    return symbol.primitive.name if symbol.primitive else symbol.name


def complexity_of(expression: Expression, costs: Mapping[str, float]) -> float:
    """Its size, with each function counted at its cost."""

    def extra(node: Expression) -> float:
        if type(node) is not tuple:
            return 0.0
        name = node[0].removeprefix(USER).removeprefix(PROTECTED)
        count = len(node) - 2 if node[0] in ("add", "mul") else 1
        return (costs.get(name, 1.0) - 1) * count + sum(map(extra, node[1:]))

    return size_of(expression) + extra(expression)


def costs_of(settings: SwitchSettings) -> dict[str, float]:
    """The cost of each function that has one."""
    return {name: cost for names, cost in by_function(settings.costs) for name in names}


class _Symbols(NamedTuple):
    arity: NDArray[np.int64]
    rules: NDArray[np.int64]
    ranges: Floats  # symbol × (low, high)


class Structure:
    """Judges trees by the switches `costs`, `nesting` and `bounded`."""

    def __init__(
        self, genome: Genome, settings: SwitchSettings, ranges: Mapping[str, Range]
    ) -> None:
        grammar, costs = genome.grammar, costs_of(settings)
        names = [name_of(s) if s.kind == FUNCTION else None for s in grammar.symbols]
        self._costs = np.array([costs.get(name or "", 1.0) for name in names])
        self._limits = [
            (np.array([name in group for name in names], np.int64), int(limit))
            for group, limit in by_function(settings.nesting)
            if {*group} & {*names}
        ]
        self._bounded = settings.bounded
        self._symbols = _Symbols(
            grammar.tables.arity,
            np.array([_rule(symbol) for symbol in grammar.symbols], np.int64),
            np.array([_leaf_range(symbol, ranges) for symbol in grammar.symbols], np.float64),
        )

    def complexities(self, population: Population) -> Floats:
        """Each individual's nodes, with each function counted at its cost."""
        starts = population.offsets[: -1 : population.trees]
        return np.add.reduceat(self._costs[population.symbols], starts)

    def factors(self, population: Population) -> Floats:
        """What multiplies each individual's error: 1, `POLE_FACTOR`, or ∞ if it nests too deep."""
        trees, factors = population.flat_trees(), np.ones(len(population.offsets) - 1)
        stack = np.empty((population.largest_tree() + 1, 3))
        for counted, limit in self._limits:
            _mark_nested(self._symbols.arity, counted, limit, trees, stack, factors)
        if self._bounded:
            _mark_poles(self._symbols, trees, stack, factors)
        return factors.reshape(len(population), population.trees).max(axis=1)


def _rule(symbol: Symbol) -> int:
    if symbol.kind == FUNCTION:
        return RULES[symbol.primitive.name] if symbol.primitive else _OWN
    return _RANDOM if symbol.ephemeral else _FIXED


def _leaf_range(symbol: Symbol, ranges: Mapping[str, Range]) -> Range:
    if symbol.kind == CONSTANT and isinstance(symbol.meaning, int | float | np.number):
        return float(symbol.meaning), float(symbol.meaning)
    unknown = -np.inf, np.inf
    is_column = symbol.kind == VARIABLE and symbol.parameter is None
    return ranges.get(symbol.name, unknown) if is_column else unknown


@compiled
def _mark_nested(
    arity: NDArray, counted: NDArray, limit: int, trees: Trees, stack: NDArray, factors: NDArray
) -> None:
    for k in range(len(factors)):
        top = 0
        for node in range(trees.offsets[k + 1] - 1, trees.offsets[k] - 1, -1):
            symbol, depth = trees.symbols[node], 0.0
            for _ in range(arity[symbol]):
                top -= 1
                depth = max(depth, stack[top, 0])
            stack[top, 0] = depth + counted[symbol]
            top += 1
        if stack[0, 0] > limit:
            factors[k] = np.inf


@compiled
def _mark_poles(table: _Symbols, trees: Trees, stack: NDArray, factors: NDArray) -> None:
    for k in range(len(factors)):
        symbols, values = nth_tree(trees, k)
        if factors[k] == 1 and _may_be_infinite(table, symbols, values, stack):
            factors[k] = POLE_FACTOR


@inlined
def _may_be_infinite(table: _Symbols, symbols: NDArray, values: NDArray, stack: NDArray) -> bool:
    """As `intervals.may_be_infinite`, for float32. The stack has each subtree's range and end."""
    top = 0
    for node in range(len(symbols) - 1, -1, -1):
        rule, arity = table.rules[symbols[node]], table.arity[symbols[node]]
        low, high = table.ranges[symbols[node], 0], table.ranges[symbols[node], 1]
        top -= arity  # where the last argument is
        if rule == _RANDOM:
            low = high = values[node]
        elif rule >= 0:
            a, b = top + min(arity - 1, 1), top
            if rule == MUL and _is_square(symbols, values, node, int(stack[a, 2])):
                rule = SQUARE
            low, high = _bounds(rule, stack[a, 0], stack[a, 1], stack[b, 0], stack[b, 1])
            known = max(-stack[a, 0], stack[a, 1], -stack[b, 0], stack[b, 1]) <= _LARGEST
            if known and max(-low, high) > _LARGEST:
                return True
        stack[top, 0], stack[top, 1] = low, high
        if not arity:
            stack[top, 2] = node + 1
        top += 1
    return False


@inlined
def _is_square(symbols: NDArray, values: NDArray, node: int, second: int) -> bool:
    """Whether the product's second argument, which starts at `second`, repeats its first."""
    length = second - node - 1
    for at in range(node + 1, second):
        if symbols[at] != symbols[at + length] or values[at] != values[at + length]:
            return False
    return True
