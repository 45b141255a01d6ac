"""Expressions as one line of text."""

from ..primitives import ATOM, POWER, PRIMITIVES, PRODUCT, SUM
from .expression import OPERATIONS, PROTECTABLE, PROTECTED, Expression
from .notation import Text, bracketed

# The last four never appear in the formulas of regression, so columns of those names stay bare.
_RESERVED = {*OPERATIONS, "abs"} - {"sub", "neg", "mod", "pow"}


def as_text(expression: Expression, protect_all: bool) -> str:
    """Infix text. A column whose name could be misread stands between backticks."""
    return _write(expression, protect_all)[0]


def never_negative(node: Expression) -> bool:
    """Whether an expression's form shows that it is never negative, and so needs no `abs`."""
    if type(node) is not tuple:
        return type(node) is float and node >= 0
    if node[0] in ("add", "mul", "div", "guarded_div"):
        return all(map(never_negative, node[1:]))
    if node[0] == "power":
        return node[2] % 2 == 0
    return node[0] in PRIMITIVES and PRIMITIVES[node[0]].non_negative


def _write(node: Expression, protect_all: bool) -> Text:
    if type(node) is str:
        plain = node.isidentifier() and node not in _RESERVED
        return node if plain else "`{}`".format(node.replace("`", "``")), ATOM
    if type(node) is not tuple:
        return repr(node).removesuffix(".0"), PRODUCT if node < 0 else ATOM
    name, *arguments = ("add", node[1], -node[2]) if node[0] == "centred" else node
    name = PROTECTED + name if protect_all and name in PROTECTABLE else name
    parts = [_write(argument, protect_all) for argument in arguments]
    if name == "add":
        first, *rest = (bracketed(part, PRODUCT) for part in parts)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), SUM
    if name == "mul":
        text = " * ".join([bracketed(parts[0], PRODUCT), *(bracketed(p, POWER) for p in parts[1:])])
        return "-" + text.removeprefix("-1 * ") if arguments[0] == -1.0 else text, PRODUCT
    if name == "div":
        return f"{bracketed(parts[0], PRODUCT)} / {bracketed(parts[1], POWER)}", PRODUCT
    if name == "power":
        return f"{bracketed(parts[0], ATOM)}^{arguments[1]}", POWER
    inner = ", ".join(text for text, _ in parts)
    signed = name in PRIMITIVES and PRIMITIVES[name].absolute and not never_negative(arguments[0])
    return f"{name}(abs({inner}))" if signed else f"{name}({inner})", ATOM
