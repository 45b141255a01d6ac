"""Any tree as infix text, node for node."""

from numbers import Real

from ..genome import Genome
from ..grammar import Symbol
from ..population import Population
from ..primitives import ATOM, POWER, SUM

Text = tuple[str, int]  # with the precedence of its outermost operation


def formula(genome: Genome, population: Population, index: int, tree: int = 0) -> str:
    """A tree in infix form, with constants to six digits. Functions keep their protection."""
    return genome.fold(population, index, tree, _write)[0]


def bracketed(part: Text, needed: int) -> str:
    """The text, in brackets if its precedence is below the one that is needed."""
    text, precedence = part
    return text if precedence >= needed else f"({text})"


def _write(symbol: Symbol, value: float, *arguments: Text) -> Text:
    if not arguments:
        return _leaf(symbol, value)
    primitive = symbol.primitive
    if primitive and primitive.infix and len(arguments) == 2:
        (sign, precedence), (left, right) = primitive.infix, arguments
        left_needs = ATOM if precedence == POWER else precedence
        return bracketed(left, left_needs) + sign + bracketed(right, precedence + 1), precedence
    # A typed set may declare one of the library's functions under several names.
    name = primitive.name if primitive and primitive.function is symbol.meaning else symbol.name
    return f"{name}({', '.join(text for text, _ in arguments)})", ATOM


def _leaf(symbol: Symbol, value: float) -> Text:
    named = not symbol.ephemeral and isinstance(symbol.node.value, str)
    number = symbol.value(value)
    if named or isinstance(number, bool) or not isinstance(number, Real):
        return str(number) if symbol.ephemeral else symbol.name, ATOM
    text = f"{float(number):.6g}"
    return text, SUM if text.startswith("-") else ATOM
