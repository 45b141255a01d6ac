"""A finished tree as simplified text, for people to read. The tree itself is what runs.

Only identities that hold for the protected functions on every possible row are used. The result is
then tried against the tree in float32, where rounding and overflow can break an identity, and a
part that differs is written node for node.
"""

import functools
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..genome import Genome
from ..grammar import VARIABLE, Symbol
from ..population import Population
from ..primitives import SUM
from .algebra import Known, simplify
from .constants import with_digits
from .expression import Expression, columns_of, evaluate, mark_protected, node_of, size_of
from .intervals import ANY, Range, Ranges
from .notation import Text, as_tree_text, headed, write_node

_ROWS = 128
_UNSTABLE_SHARE = 0.1  # of rows, on which the tree itself may depend on float32's rounding
_NOT_NUMBERS = (str, bytes, list, tuple, set, dict)


class _Part(NamedTuple):
    symbol: Symbol
    value: float
    arguments: tuple["_Part", ...]
    expression: Expression | None  # None if it holds anything but numbers and built-in functions


def simplified_formula(
    genome: Genome,
    population: Population,
    index: int,
    tree: int = 0,
    ranges: Ranges | None = None,
    line: tuple[float, float] | None = None,
) -> str:
    """As `formula`, but simplified. `ranges` must hold on every row that the tree can meet.

    With `line`, a slope and an offset, it is the text of offset + slope × the tree.
    """

    def shorter(expression: Expression) -> Text | None:
        bounds = tuple((name, (ranges or {}).get(name, ANY)) for name in columns_of(expression))
        return _simplified(expression, tuple(sorted(bounds)))

    def write(part: _Part) -> Text:
        if part.arguments and part.expression is not None and (text := shorter(part.expression)):
            return text
        return write_node(part.symbol, part.value, *map(write, part.arguments))

    root = genome.fold(population, index, tree, _part)
    if line is None:
        return headed(genome, tree, write(root)[0])
    slope, offset = line
    whole = "add", ("mul", slope, root.expression), offset
    if root.expression is not None and (text := shorter(whole)):
        return text[0]
    return f"{offset:.6g} {'-' if slope < 0 else '+'} {abs(slope):.6g} * ({write(root)[0]})"


def _part(symbol: Symbol, value: float, *arguments: _Part) -> _Part:
    """A plug-in's own function may act on something, so it is never called, moved or dropped."""
    inner, kind = [each.expression for each in arguments], symbol.node.ret
    if symbol.kind == VARIABLE:
        expression = symbol.name
    elif arguments:
        primitive = symbol.primitive if None not in inner else None
        expression = node_of(primitive.name, *inner) if primitive else None
    elif not symbol.ephemeral and isinstance(getattr(symbol.node, "value", ""), str):
        expression = symbol.name if isinstance(symbol.meaning, Real) else None  # such as pi
    else:
        expression = float(number) if isinstance(number := symbol.value(value), Real) else None
    numeric = not (isinstance(kind, type) and issubclass(kind, _NOT_NUMBERS))
    return _Part(symbol, value, arguments, expression if numeric else None)


@functools.lru_cache(maxsize=1024)
def _simplified(expression: Expression, bounds: tuple[tuple[str, Range], ...]) -> Text | None:
    """None if it would be larger, or if its values differ from the tree's."""
    simple = simplify(mark_protected(expression, None), Known(dict(bounds)))
    if size_of(simple) > size_of(expression):
        return None
    columns = _trial_rows(bounds)
    exact, values = evaluate(expression, columns), evaluate(simple, columns)
    single: Any = {name: each.astype(np.float32) for name, each in columns.items()}
    run = evaluate(expression, single)
    differ = ~_close(values, run, 1e-3)
    unstable = (differ & np.isfinite(run)).mean() > _UNSTABLE_SHARE
    if unstable or (differ & ~_close(values, exact, 1e-6)).any():
        return None

    def kept(whole: Expression) -> np.ndarray:
        return _close(evaluate(with_digits(whole, 6), columns), exact, 1e-4)

    # Six digits may be too few for a constant that several have merged into.
    digits = 6 if (kept(simple) | ~kept(expression)).mean() >= 0.98 else 9
    text, precedence = as_tree_text(with_digits(simple, digits))
    return text, SUM if text.startswith("-") else precedence


def _trial_rows(bounds: tuple[tuple[str, Range], ...]) -> dict[str, np.ndarray]:
    """Values of either sign from 0.1 to 1,000, and small whole ones that give zeros and ties."""
    rng, columns = np.random.default_rng(0), {}
    for name, (low, high) in bounds or (("", ANY),):
        values = np.r_[0, 1, rng.integers(0, 3, _ROWS // 4), 10 ** rng.uniform(-1, 3, _ROWS)]
        signs = rng.choice([-1, 1] if low < 0 else [1], len(values))
        columns[name] = (values * signs).clip(low, high).astype(np.float32).astype(np.float64)
    return columns


def _close(values: np.ndarray, expected: np.ndarray, tolerance: float) -> np.ndarray:
    """Values that are not finite are all alike, since a model falls back on any of them."""
    finite = np.isfinite(expected)
    typical = np.median(np.abs(expected[finite])) if finite.any() else 0.0
    with np.errstate(all="ignore"):
        near = np.abs(values - expected) <= tolerance * (np.abs(expected) + typical)
    return np.where(finite, near, ~np.isfinite(values))
