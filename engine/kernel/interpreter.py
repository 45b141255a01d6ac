"""Trees run by calling their own Python functions: slow, but for values of any type."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..genome import Genome
from ..grammar import FUNCTION, VARIABLE
from ..population import Population

Tree = Callable[[Mapping[str, Any]], Any]


def interpret(
    genome: Genome,
    population: Population,
    index: int,
    tree: int = 0,
    functions: Mapping[Any, Callable[..., Any]] | None = None,
    constant: Callable[[Any], Any] = lambda value: value,
) -> Tree:
    """A tree as a function of its variables by name. No source text is made or evaluated.

    `functions` on whole columns may replace some of the primitives. `constant` converts constants.
    """
    nodes = population.nodes(index, tree)
    steps: list[tuple[int, Any, int]] = []
    for number, value in zip(
        population.symbols[nodes].tolist(), population.values[nodes].tolist(), strict=True
    ):
        symbol = genome.grammar.symbols[number]
        if symbol.kind == FUNCTION:
            function = symbol.meaning
            if functions and function in functions:
                function = functions[function]
                function = _as_floats(function) if symbol.node.ret is float else function
            steps.append((FUNCTION, function, symbol.node.arity))
        else:
            leaf = symbol.name if symbol.kind == VARIABLE else constant(symbol.value(value))
            steps.append((symbol.kind, leaf, 0))
    steps.reverse()

    def run(variables: Mapping[str, Any]) -> Any:
        stack: list[Any] = []
        for kind, what, arity in steps:
            if kind == FUNCTION:
                stack[-arity:] = [what(*stack[: -arity - 1 : -1])]
            else:
                stack.append(variables[what] if kind == VARIABLE else what)
        return stack[0]

    return run


def _as_floats(function: Callable[..., Any]) -> Callable[..., Any]:
    """The kernel holds every value as float32. In NumPy, True + True would be True."""
    return lambda *columns: np.asarray(function(*columns), np.float32)
