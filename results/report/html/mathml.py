"""A formula's text as MathML, term for term.

Nothing is simplified or reordered, since the laws of algebra do not hold for protected functions.
Browsers do not break a line of mathematics, so a wide or tall part gets a name and a line of its
own. The text is parsed, never run.
"""

import ast
import re
from collections.abc import Collection
from html import escape
from typing import NamedTuple

from ....engine.expressions.expression import PROTECTED
from ....engine.primitives import ATOM, POWER, PRIMITIVES, PRODUCT, SUM
from ....runtime.wording import escaped

_MAX_LENGTH = 6000  # characters
_MAX_WIDTH, _MAX_HEIGHT = 34, 3
_WORD = re.compile(r"`(?:[^`]|``)*`|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|[^\W\d]\w*")
_INDEXED = re.compile(r"(r)_([ty][0-9]+)|([A-Za-z]|mean|sd)([0-9]+)")
_SIGNS = {ast.Add: ("+", SUM), ast.Sub: ("−", SUM), ast.Mult: ("·", PRODUCT)}


class _Box(NamedTuple):
    """Markup, its precedence, and its rough size in characters and lines."""

    markup: str
    precedence: int = ATOM
    width: float = 1
    height: int = 1


def typeset(
    name: str,
    text: str,
    *,
    protected: bool,
    library: bool = True,
    place: int = 0,
    positive: Collection[str] = (),
) -> list[str]:
    """The line `name = …` and one for each named part, or none if the text is no formula.

    With `protected`, a root or a logarithm is of the absolute value, which is shown unless its form
    and the `positive` columns rule out a negative one. Without `library`, functions may be a
    plug-in's own, and keep their names. Each `place` among a model's formulas names its parts by
    another letter.
    """
    words: list[str] = []

    def placeholder(word: re.Match[str]) -> str:
        words.append(word[0])
        return f" w{len(words) - 1} "

    source = _WORD.sub(placeholder, text[:_MAX_LENGTH]).replace("^", "**").strip()
    if len(text) > _MAX_LENGTH or not re.fullmatch(r"[w0-9 +\-*/(),]+", source):
        return []
    free = [k for k in "uvwzpq" if not any(word.startswith(k) for word in words)] or ["ξ"]
    typesetter = _Typesetter(words, protected, library, free[place % len(free)], positive)
    try:
        whole = typesetter.box(ast.parse(source, mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return []
    lines = [(_name(name), whole), *reversed(typesetter.parts)]
    return [f"{left.markup}<mo>=</mo>{right.markup}" for left, right in lines]


class _Typesetter:
    def __init__(
        self, words: list[str], protected: bool, library: bool, letter: str, positive: Collection
    ) -> None:
        self._words, self._protected, self._library = words, protected, library
        self._letter, self._positive = letter, positive
        self.parts: list[tuple[_Box, _Box]] = []

    def box(self, node: ast.expr) -> _Box:
        match node:
            case ast.Name(id=word):
                return _leaf(self._words[int(word[1:])])
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return _negative(self._fit(operand))
            case ast.BinOp(left=left, op=ast.Div(), right=right):
                return _fraction(self._fit(left), self._fit(right))
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                base, power = _bracketed(self._fit(left), ATOM), self._fit(right)
                markup = f"<msup>{_row(base)}{_row(power)}</msup>"
                return _Box(markup, POWER, base.width + power.width * 0.7, base.height)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _SIGNS:
                sign, precedence = _SIGNS[type(op)]
                a = _bracketed(self._fit(left), precedence)
                b = _bracketed(self._fit(right), precedence + 1)
                markup = f"{a.markup}<mo>{sign}</mo>{b.markup}"
                return _Box(markup, precedence, a.width + b.width + 2, max(a.height, b.height))
            case ast.Call(func=ast.Name(id=word), args=arguments, keywords=[]):
                signed = not all(map(self._never_negative, arguments))
                return self._call(self._words[int(word[1:])], [*map(self._fit, arguments)], signed)
        raise ValueError("not a formula")

    def _never_negative(self, node: ast.expr) -> bool:
        match node:
            case ast.Name(id=word):
                word = self._words[int(word[1:])]
                return word in self._positive or word[0] in ".0123456789"
            case ast.BinOp(left=left, op=ast.Pow()):
                return self._never_negative(left)
            case ast.BinOp(left=left, op=ast.Add() | ast.Mult() | ast.Div(), right=right):
                return self._never_negative(left) and self._never_negative(right)
            case ast.Call(func=ast.Name(id=word)):
                primitive = PRIMITIVES.get(self._words[int(word[1:])])
                return primitive is not None and primitive.non_negative
        return False

    def _fit(self, node: ast.expr) -> _Box:
        box = self.box(node)
        if isinstance(node, ast.Name) or (box.width <= _MAX_WIDTH and box.height <= _MAX_HEIGHT):
            return box
        self.parts.append((name := _name(f"{self._letter}{len(self.parts) + 1}"), box))
        return name

    def _call(self, name: str, boxes: list[_Box], signed: bool) -> _Box:
        protected = signed and (self._protected or name.startswith(PROTECTED))
        primitive = PRIMITIVES.get(name.removeprefix(PROTECTED)) if self._library else None
        layout, absolute = "call", self._library and name == "abs"
        if primitive and primitive.arity == len(boxes):
            name, layout = primitive.label or name, primitive.layout
            absolute = absolute or (primitive.absolute and protected)
        if absolute and len(boxes) == 1:
            boxes = [_bars(boxes[0])]
        match layout, boxes:
            case "fraction", [a, b]:
                return _fraction(a, b)
            case "minus", [a]:
                return _negative(a)
            case "radical", [a]:
                return _Box(f"<msqrt>{a.markup}</msqrt>", POWER, a.width + 2, a.height)
            case "square", [a]:
                markup = f"<msup>{_row(_bracketed(a, ATOM))}<mn>2</mn></msup>"
                return _Box(markup, POWER, a.width + 1, a.height)
            case "relation", _:
                *before, b = (_bracketed(box, SUM if name in "<≤>≥=≠" else POWER) for box in boxes)
                markup = f"{''.join(map(_row, before))}<mo>{escape(name)}</mo>{_row(b)}"
                width, height = (
                    sum(box.width + 1 for box in boxes),
                    max(box.height for box in boxes),
                )
                return _fenced(_Box(markup, SUM, width, height), "(", ")")
            case _, [a] if absolute and name == "abs":
                return a
            case _, [a] if absolute or (primitive and primitive.label):
                inside = a if _is_barred(a) else _fenced(a, "(", ")")
            case _:
                markup = "<mo>,</mo>".join(map(_row, boxes))
                width, height = sum(b.width + 1 for b in boxes), [b.height for b in boxes]
                inside = _fenced(_Box(markup, SUM, width, max(height, default=1)), "(", ")")
        markup = f'<mi mathvariant="normal">{escape(escaped(name))}</mi>{inside.markup}'
        return _Box(markup, POWER, len(name) + inside.width, inside.height)


def _leaf(word: str) -> _Box:
    if word[0] == "`":
        word = word[1:-1].replace("``", "`")
        return _Box(f"<mtext>{escape(escaped(word))}</mtext>", ATOM, len(word))
    if word[0] not in ".0123456789":
        return _name(word)
    digits, _, power = word.partition("e")
    if not power:
        return _Box(f"<mn>{digits}</mn>", ATOM, len(digits))
    power = str(int(power)).replace("-", "−")
    markup = f"<mn>{digits}</mn><mo>×</mo><msup><mn>10</mn><mn>{power}</mn></msup>"
    return _Box(markup, PRODUCT, len(digits) + 6)


def _name(word: str) -> _Box:
    if match := _INDEXED.fullmatch(word):
        stem, index = filter(None, match.groups())
        markup = f"<msub><mi>{stem}</mi><mtext>{index}</mtext></msub>"
        return _Box(markup, ATOM, len(stem) + len(index) * 0.7)
    return _Box(f"<mi>{escape(escaped(word))}</mi>", ATOM, len(word))


def _row(box: _Box) -> str:
    return f"<mrow>{box.markup}</mrow>"


def _negative(box: _Box) -> _Box:
    box = _bracketed(box, PRODUCT)
    return _Box(f"<mrow><mo>−</mo>{box.markup}</mrow>", PRODUCT - 1, box.width + 1, box.height)


def _fraction(a: _Box, b: _Box) -> _Box:
    markup = f"<mfrac>{_row(a)}{_row(b)}</mfrac>"
    return _Box(markup, POWER, max(a.width, b.width) + 1, a.height + b.height)


def _is_barred(box: _Box) -> bool:
    return box.precedence == ATOM and box.markup.startswith('<mrow><mo fence="true">|')


def _bars(box: _Box) -> _Box:
    return box if _is_barred(box) else _fenced(box, "|", "|")


def _fenced(box: _Box, left: str, right: str) -> _Box:
    markup = f'<mrow><mo fence="true">{left}</mo>{box.markup}<mo fence="true">{right}</mo></mrow>'
    return _Box(markup, ATOM, box.width + 2, box.height)


def _bracketed(box: _Box, needed: int) -> _Box:
    return box if box.precedence >= needed else _fenced(box, "(", ")")
