"""Interval arithmetic: bounds on an expression wherever each column is within its range.

The bounds hold between the rows too, and may be wider than the truth where a column appears twice.
They say nothing of a row on which some part is NaN.
`bounds` is the one table of rules. It is plain Python that Numba can also compile.
"""

import math
import sys
from collections.abc import Mapping

import numpy as np
from numba.extending import register_jitable

from ..primitives import PRIMITIVES
from .expression import PROTECTED, USER, Expression, Inputs

Range = tuple[float, float]  # the lowest and the highest value, which may be infinite
Ranges = Mapping[str, Range]

ANY: Range = (-math.inf, math.inf)
_LARGEST = sys.float_info.max
_NAMES = "add sub mul div mod neg sqrt log exp sin cos pow abs square tanh min max"
ADD, SUB, MUL, DIV, MOD, NEG, SQRT, LOG, EXP, SIN, COS, POW, ABS, SQUARE, TANH, MIN, MAX = range(17)
EITHER, TRUTH, UNKNOWN = range(17, 20)
RULES = {
    **{name: rule for rule, name in enumerate(_NAMES.split())},
    **{name: TRUTH for name, primitive in PRIMITIVES.items() if primitive.truth},
    "if_then_else": EITHER,  # of its last two arguments
}
"""Each primitive's rule in `bounds`."""
_AS_PRIMITIVES = {"power": "pow", "centred": "sub", "positive": "abs"}


def ranges_of(columns: Inputs) -> dict[str, Range]:
    """Each column's range. Missing values are left out."""
    known = {name: values[~np.isnan(values)] for name, values in columns.items()}
    return {name: (float(v.min()), float(v.max())) if len(v) else ANY for name, v in known.items()}


def range_of(expression: Expression, ranges: Ranges) -> Range:
    """Bounds on its values. A user's function, and a column without a range, may be anything."""
    with np.errstate(all="ignore"):
        return _visit(expression, ranges)[0]


def may_be_infinite(expression: Expression, ranges: Ranges) -> bool:
    """Whether some part may have a pole, or overflow. What is unknown does not count."""
    with np.errstate(all="ignore"):
        return _visit(expression, ranges)[1]


def _visit(node: Expression, ranges: Ranges) -> tuple[Range, bool]:
    if type(node) is not tuple:
        return ranges.get(node, ANY) if type(node) is str else (float(node), float(node)), False
    name, *arguments = node
    if name == "mul":  # a repeated factor is a power
        counts = {factor: arguments.count(factor) for factor in arguments}
        arguments = [("power", f, count) if count > 1 else f for f, count in counts.items()]
    parts, flags = zip(*(_visit(each, ranges) for each in arguments), strict=True)
    if name.startswith(USER):
        return ANY, any(flags)
    name = _AS_PRIMITIVES.get(name, name.removeprefix(PROTECTED))
    if name in ("add", "mul"):
        result = parts[0]
        for part in parts[1:]:
            result = bounds(RULES[name], *result, *part)
    elif name == "if_then_else" and (decided := truth_of(parts[0])) is not None:
        return parts[2 - decided], flags[0] or flags[2 - decided]
    elif RULES[name] == TRUTH:
        result = _truth_range(name, parts)
    else:
        result = bounds(RULES[name], *parts[-2:][0], *parts[-1])
    arises = _finite(*parts) and not _finite(result)
    return (float(result[0]), float(result[1])), arises or any(flags)


def truth_of(values: Range) -> bool | None:
    """Whether all the values are true or all are 0. None if there may be both."""
    return True if values[0] > 0 or values[1] < 0 else False if values == (0, 0) else None


def _truth_range(name: str, parts: tuple[Range, ...]) -> Range:
    """Try a predicate on a value for each case that it can tell apart."""
    function = PRIMITIVES[name].function
    if name in ("lt", "le", "gt", "ge", "eq", "ne"):
        low, high = bounds(SUB, *parts[0], *parts[1])
        outcomes = function(np.clip([-math.inf, 0, math.inf], low, high), 0.0)
    else:
        cases = ([0, 1] if (truth := truth_of(part)) is None else [truth] for part in parts)
        outcomes = function(*np.meshgrid(*cases))
    return np.min(outcomes), np.max(outcomes)


def _finite(*parts: Range) -> bool:
    return all(-math.inf < low and high < math.inf for low, high in parts)


@register_jitable
def bounds(rule: int, a_low: float, a_high: float, b_low: float, b_high: float) -> Range:
    """A function's range, from those of its last two arguments. With one argument, b is unused.

    It is infinite at a pole, although the protected function is finite exactly there.
    """
    if rule in (ADD, SUB, MUL, DIV, MOD, POW, MIN, MAX, EITHER):
        low, high = _of_two(rule, a_low, a_high, b_low, b_high)
    else:
        low, high = _of_one(rule, a_low, a_high)
    return min(low, _LARGEST), max(high, -_LARGEST)


@register_jitable
def _of_one(rule: int, low: float, high: float) -> Range:
    least, most = _magnitudes(low, high)
    if rule == NEG:
        return -high, -low
    if rule == ABS:
        return least, most
    if rule == SQUARE:
        return least * least, most * most
    if rule == SQRT:
        return math.sqrt(least), math.sqrt(most)
    if rule == LOG:
        if most == 0:
            return 0.0, 0.0
        return (np.log(least), np.log(most)) if least else (-math.inf, max(np.log(most), 0.0))
    if rule == EXP:
        return np.exp(low), np.exp(high)
    if rule == TANH:
        return np.tanh(low), np.tanh(high)
    if rule == SIN:
        return _wave(low, high, np.sin(low), np.sin(high), math.pi / 2)
    if rule == COS:
        return _wave(low, high, np.cos(low), np.cos(high), 0.0)
    return (0.0, 1.0) if rule == TRUTH else (-math.inf, math.inf)


@register_jitable
def _of_two(rule: int, a_low: float, a_high: float, b_low: float, b_high: float) -> Range:
    if rule == ADD:
        return a_low + b_low, a_high + b_high
    if rule == SUB:
        return a_low - b_high, a_high - b_low
    if rule == MUL:
        return _hull(a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high)
    if rule == DIV:
        if b_low <= 0 <= b_high:
            return (1.0, 1.0) if b_low == b_high else (-math.inf, math.inf)
        return _hull(a_low / b_low, a_low / b_high, a_high / b_low, a_high / b_high)
    if rule == MOD:
        most = _magnitudes(b_low, b_high)[1]
        return max(min(a_low, 0.0), -most), min(max(a_high, 0.0), most)
    if rule == POW:
        return _power(a_low, a_high, b_low, b_high)
    if rule == MIN:
        return min(a_low, b_low), min(a_high, b_high)
    if rule == MAX:
        return max(a_low, b_low), max(a_high, b_high)
    return min(a_low, b_low), max(a_high, b_high)


@register_jitable
def _power(low: float, high: float, first: float, last: float) -> Range:
    """A negative base takes the nearest whole exponent."""
    above = _positive_power(max(low, 0.0), max(high, 0.0), first, last)
    if low >= 0:
        return above
    first, last = np.rint(first), np.rint(last)
    least, most = _positive_power(max(0.0, -high), -low, first, last)
    if first != last:
        least = -most
    elif first % 2:
        least, most = -most, -least
    return (least, most) if high < 0 else (min(least, above[0]), max(most, above[1]))


@register_jitable
def _positive_power(low: float, high: float, first: float, last: float) -> Range:
    low, high = abs(low), abs(high)  # a power of −0.0 may be −∞
    return _hull(
        np.power(low, first), np.power(low, last), np.power(high, first), np.power(high, last)
    )


@register_jitable
def _wave(low: float, high: float, at_low: float, at_high: float, peak: float) -> Range:
    if not high - low < 2 * math.pi or abs(low) > 1e6:
        return -1.0, 1.0
    to_peak, to_trough = (peak - low) % (2 * math.pi), (peak + math.pi - low) % (2 * math.pi)
    return (
        -1.0 if to_trough <= high - low else min(at_low, at_high),
        1.0 if to_peak <= high - low else max(at_low, at_high),
    )


@register_jitable
def _magnitudes(low: float, high: float) -> Range:
    return max(0.0, low, -high), max(abs(low), abs(high))


@register_jitable
def _hull(a: float, b: float, c: float, d: float) -> Range:
    """The range of four corners. At a corner of 0 × ∞ or ∞ ÷ ∞, 0 and the others bound it."""
    a, b = a if a == a else 0.0, b if b == b else 0.0
    c, d = c if c == c else 0.0, d if d == d else 0.0
    return min(a, b, c, d), max(a, b, c, d)
