"""Expressions as one line of text."""

from .expression import GUARDED, OPERATIONS, Expression

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
Text = tuple[str, int]  # with how tightly it binds


def as_text(expression: Expression, guarded: bool) -> str:
    """Infix text. A column whose name could be misread stands between backticks."""
    return _write(expression, guarded)[0]


def never_negative(node: Expression) -> bool:
    """Whether its form shows that an expression needs no absolute value."""
    if type(node) is not tuple:
        return type(node) is float and node >= 0
    if node[0] in ("add", "mul", "div", "guarded_div"):
        return all(map(never_negative, node[1:]))
    return node[0] in ("sqrt", "exp") or (node[0] == "power" and node[2] % 2 == 0)


def _write(node: Expression, guarded: bool) -> Text:
    if type(node) is str:
        plain = node.isidentifier() and node not in (*OPERATIONS, "abs")
        return node if plain else "`{}`".format(node.replace("`", "``")), _ATOM
    if type(node) is not tuple:
        return repr(node).removesuffix(".0"), _PRODUCT if node < 0 else _ATOM
    name, *arguments = ("add", node[1], -node[2]) if node[0] == "centred" else node
    name = GUARDED + name if guarded and name in ("div", "log") else name
    parts = [_write(argument, guarded) for argument in arguments]
    if name == "add":
        first, *rest = (_within(part, _PRODUCT) for part in parts)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), _SUM
    if name == "mul":
        text = " * ".join([_within(parts[0], _PRODUCT), *(_within(p, _POWER) for p in parts[1:])])
        return "-" + text.removeprefix("-1 * ") if arguments[0] == -1.0 else text, _PRODUCT
    if name == "div":
        return f"{_within(parts[0], _PRODUCT)} / {_within(parts[1], _POWER)}", _PRODUCT
    if name == "power":
        return f"{_within(parts[0], _ATOM)}^{arguments[1]}", _POWER
    inner = ", ".join(text for text, _ in parts)
    signed = name in ("sqrt", "log") and not never_negative(arguments[0])
    return f"{name}(abs({inner}))" if signed else f"{name}({inner})", _ATOM


def _within(part: Text, needed: int) -> str:
    text, binding = part
    return text if binding >= needed else f"({text})"
