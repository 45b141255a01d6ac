"""Expressions in SymPy and LaTeX. Only this module imports SymPy, and it parses no text.

Nothing is left to SymPy's own evaluation, which can be slow, and which would turn exp(x − 2000.5)
into 0 × exp(x).
"""

import functools
import re
from collections.abc import Sequence
from typing import Any

import sympy

from ...runtime.errors import InputError
from .expression import GUARDED, Expression
from .text import never_negative

_MOST_NODES = 20_000
_LETTER_AND_INDEX = re.compile(r"([A-Za-z])(\d*)", re.ASCII)
_ESCAPES = {
    **{ord(sign): f"\\{sign}" for sign in "#$%&_{}"},
    **dict.fromkeys((*range(32), 127), " "),
    ord("\\"): r"\textbackslash{}",
    ord("^"): r"\textasciicircum{}",
    ord("~"): r"\textasciitilde{}",
    ord("<"): r"\textless{}",
    ord(">"): r"\textgreater{}",
    ord("|"): r"\textbar{}",
}


def as_sympy(expression: Expression, guarded: bool) -> Any:
    """The expression with its guards as `Piecewise`: those that are marked, or all."""
    if _written_size(expression, guarded) > _MOST_NODES:
        raise InputError(
            "This formula's guards are nested too deeply to write out. Use its text, or choose a "
            "smaller formula."
        )
    return _convert(expression, guarded)


def as_latex(expression: Expression, inputs: Sequence[str], guarded: bool) -> str:
    """LaTeX in which a name is upright text, unless it is one letter with perhaps an index."""
    names = {sympy.Symbol(name): _latex_name(name) for name in inputs}
    return sympy.latex(as_sympy(expression, guarded), symbol_names=names)


def _latex_name(name: str) -> str:
    # A lone e would read as Euler's number.
    if name != "e" and (match := _LETTER_AND_INDEX.fullmatch(name)):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else name
    return rf"\text{{{name.translate(_ESCAPES)}}}"


def _has_guard(name: str, guarded: bool) -> bool:
    return name.startswith(GUARDED) or (guarded and name in ("div", "log"))


def _written_size(node: Expression, guarded: bool) -> int:
    """A guard repeats its argument, so each one inside another doubles the size."""
    if type(node) is not tuple:
        return 1
    sizes = [_written_size(argument, guarded) for argument in node[1:]]
    return 1 + sum(sizes) + sizes[-1] * _has_guard(node[0], guarded)


def _convert(node: Expression, guarded: bool) -> Any:
    if type(node) is str:
        return sympy.Symbol(node)
    if type(node) is not tuple:
        return _number(node)
    name, *arguments = ("add", node[1], -node[2]) if node[0] == "centred" else node
    parts = [_convert(argument, guarded) for argument in arguments]
    value = _apply(name.removeprefix(GUARDED), parts, never_negative(arguments[0]))
    if not _has_guard(name, guarded):
        return value
    at_zero = int(name.endswith("div")), sympy.Eq(parts[-1], 0, evaluate=False)
    return sympy.Piecewise(at_zero, (value, True), evaluate=False)


def _number(value: float) -> Any:
    if value == int(value) and abs(value) < 1e15:
        return sympy.Integer(int(value))
    # SymPy prints only 15 digits unless told, and the last bit can decide whether a guard applies.
    return sympy.Float(value, 15 if float(f"{value:.15g}") == value else 17)


def _apply(name: str, parts: list[Any], unsigned: bool) -> Any:
    if name == "add":
        return _gathered(sympy.Add, parts)
    if name == "mul":
        return _gathered(sympy.Mul, parts)
    if name == "div":
        return _gathered(sympy.Mul, [parts[0], *map(_inverse, sympy.Mul.make_args(parts[1]))])
    if name == "power":
        return sympy.Pow(*parts, evaluate=False)
    signed = name in ("sqrt", "log") and not unsigned
    argument = sympy.Abs(parts[0], evaluate=False) if signed else parts[0]
    return getattr(sympy, name)(argument, evaluate=False)


def _inverse(factor: Any) -> Any:
    base, exponent = factor.args if factor.is_Pow else (factor, 1)
    return sympy.Pow(base, -exponent, evaluate=False)


def _gathered(kind: Any, parts: list[Any]) -> Any:
    """A sum or product in SymPy's own order, so that it equals one that a user has typed."""
    flat = [
        each for part in parts for each in (kind.make_args(part) if kind is sympy.Mul else [part])
    ]
    ordered = sorted(flat, key=functools.cmp_to_key(sympy.Basic.compare))
    return kind(*sorted(ordered, key=lambda each: not each.is_Number), evaluate=False)
