"""Trees written the way people read formulas."""

import operator
from numbers import Real

import numpy as np

from .. import primitives
from ..genome import Genome
from ..grammar import FUNCTION, Symbol
from ..population import Population

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_INFIX = {
    **dict.fromkeys((primitives.add, operator.add, np.add), (" + ", _SUM)),
    **dict.fromkeys((primitives.sub, operator.sub, np.subtract), (" - ", _SUM)),
    **dict.fromkeys((primitives.mul, operator.mul, np.multiply), (" * ", _PRODUCT)),
    primitives.div: (" / ", _PRODUCT),
    primitives.pow: ("^", _POWER),
}

Text = tuple[str, int]  # with how tightly it binds


def formula(genome: Genome, population: Population, index: int, tree: int = 0) -> str:
    """A tree in infix form, with constants to six digits. Functions keep their protection."""
    nodes = population.nodes(index, tree)
    stack: list[Text] = []
    for number, value in zip(
        population.symbols[nodes][::-1], population.values[nodes][::-1], strict=True
    ):
        symbol = genome.grammar.symbols[number]
        if symbol.kind == FUNCTION:
            stack.append(_call(symbol, [stack.pop() for _ in range(symbol.node.arity)]))
        else:
            stack.append(_leaf(symbol, value))
    return stack[0][0]


def _leaf(symbol: Symbol, value: float) -> Text:
    named = isinstance(symbol.node.value, str) if not symbol.ephemeral else False
    number = symbol.value(value)
    if named or isinstance(number, bool) or not isinstance(number, Real):
        return str(number) if symbol.ephemeral else symbol.name, _ATOM
    text = f"{float(number):.6g}"
    return text, _SUM if text.startswith("-") else _ATOM


def _call(symbol: Symbol, arguments: list[Text]) -> Text:
    if len(arguments) != 2 or symbol.meaning not in _INFIX:
        # A typed set may declare one of the library's functions under several names.
        ours = getattr(symbol.meaning, "__module__", None) == primitives.__name__
        name = symbol.meaning.__name__ if ours else symbol.name
        return f"{name}({', '.join(text for text, _ in arguments)})", _ATOM
    sign, binding = _INFIX[symbol.meaning]
    left, right = arguments
    left_needs = _ATOM if binding == _POWER else binding
    return _bracket(left, left_needs) + sign + _bracket(right, binding + 1), binding


def _bracket(part: Text, needed: int) -> str:
    text, binding = part
    return text if binding >= needed else f"({text})"
