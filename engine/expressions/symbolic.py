"""Expressions in SymPy and LaTeX. Only this module imports SymPy, and it parses no text.

Nothing is left to SymPy's own evaluation, which can be slow, and which would turn exp(x − 2000.5)
into 0 × exp(x).
"""

import functools
import re
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.printing.latex import LatexPrinter
from sympy.utilities.lambdify import implemented_function

from ...runtime.errors import InputError
from ..primitives import PRIMITIVES
from .expression import PROTECTABLE, PROTECTED, USER, Expression
from .notation import never_negative, shown

_MAX_NODES = 20_000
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


class _Unevaluated:
    """SymPy's functions and classes, with their evaluation switched off."""

    def __getattr__(self, name: str) -> Any:
        return functools.partial(getattr(sympy, name), evaluate=False)

    def choice(self, condition: Any, then: Any, otherwise: Any) -> Any:
        """A `Piecewise`, whose own constructor would multiply out the cases in its condition."""
        pairs = (then, condition), (otherwise, True)
        cases = (sympy.Basic.__new__(ExprCondPair, *map(sympy.S, pair)) for pair in pairs)
        return sympy.Basic.__new__(sympy.Piecewise, *cases)


_UNEVALUATED = _Unevaluated()


def as_sympy(expression: Expression, protect_all: bool) -> Any:
    """The expression with protections as `Piecewise`: the marked ones, or all."""
    if _written_size(expression, protect_all) > _MAX_NODES:
        raise InputError(
            "This formula's protected operations are nested too deeply to write out. Use its "
            "text, or choose a smaller formula."
        )
    return _convert(expression, protect_all, {})


def as_latex(expression: Expression, inputs: Sequence[str], protect_all: bool) -> str:
    """LaTeX in which a name is upright text, unless it is one letter with perhaps an index."""
    names = {sympy.Symbol(name): _latex_name(name) for name in inputs}
    return _Latex({"symbol_names": names}).doprint(as_sympy(expression, protect_all))


class _Latex(LatexPrinter):
    def _print_Piecewise(self, expr: Any, exp: str | None = None) -> str:
        """SymPy's own method fails on a power of cases."""
        cases = super()._print_Piecewise(expr)
        return cases if exp is None else rf"\left({cases}\right)^{{{exp}}}"


def _latex_name(name: str) -> str:
    # A lone e would read as Euler's number.
    if name != "e" and (match := _LETTER_AND_INDEX.fullmatch(name)):
        return f"{match[1]}_{{{match[2]}}}" if match[2] else name
    return rf"\text{{{name.translate(_ESCAPES)}}}"


def _shows_protection(name: str, protect_all: bool) -> bool:
    return name.startswith(PROTECTED) or (protect_all and name in PROTECTABLE)


def _written_size(node: Expression, protect_all: bool) -> int:
    """A protection repeats its argument, so each one inside another doubles the size."""
    if type(node) is not tuple:
        return 1
    sizes = [_written_size(argument, protect_all) for argument in node[1:]]
    return 1 + sum(sizes) + sizes[-1] * _shows_protection(node[0], protect_all)


def _convert(node: Expression, protect_all: bool, functions: dict[str, Any]) -> Any:
    """`functions` collects the users' own, so that SymPy knows two calls to be of one function."""
    if type(node := shown(node, protect_all)) is str:
        return sympy.Symbol(node)
    if type(node) is not tuple:
        return _number(node)
    name, *arguments = node
    parts = [_convert(argument, protect_all, functions) for argument in arguments]
    if name == "power":
        fixed = parts[1].is_Float and not arguments[1] * 16 % 1
        return _UNEVALUATED.Pow(parts[0], sympy.Rational(arguments[1]) if fixed else parts[1])
    if name.startswith(USER):
        own = name.removeprefix(USER)
        function = implemented_function(own, name) if callable(name) else sympy.Function(own)
        return functions.setdefault(own, function)(*parts, evaluate=False)
    primitive = PRIMITIVES[name.removeprefix(PROTECTED)]
    signed = primitive.absolute and not never_negative(arguments[0])
    build = primitive.sympy or (lambda s, *each: getattr(s, primitive.name)(*each))
    value = build(_UNEVALUATED, *([_UNEVALUATED.Abs(*parts)] if signed else parts))
    value = _in_standard_order(value) if value.is_Add or value.is_Mul else value
    if not _shows_protection(name, protect_all):
        return value
    return _UNEVALUATED.choice(_UNEVALUATED.Eq(parts[-1], 0), primitive.at_zero, value)


def _number(value: float) -> Any:
    if value == int(value) and abs(value) < 1e15:
        return sympy.Integer(int(value))
    # SymPy prints only 15 digits unless told, and the last bit can decide whether a divisor is 0.
    return sympy.Float(value, 15 if float(f"{value:.15g}") == value else 17)


def _in_standard_order(value: Any) -> Any:
    """A sum or product in SymPy's own order, so that it equals one that a user has typed."""
    parts = value.args
    if value.is_Mul:
        parts = [factor for part in parts for factor in sympy.Mul.make_args(part)]
    ordered = sorted(parts, key=functools.cmp_to_key(sympy.Basic.compare))
    return type(value)(*sorted(ordered, key=lambda each: not each.is_Number), evaluate=False)
