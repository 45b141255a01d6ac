"""Infix text: of any tree, node for node, and of an expression, with every digit."""

from numbers import Real

from ..genome import Genome
from ..grammar import Symbol
from ..population import Population
from ..primitives import ATOM, POWER, PRIMITIVES, PRODUCT, SUM
from .expression import OPERATIONS, PROTECTABLE, PROTECTED, USER, Expression

Text = tuple[str, int]  # with the precedence of its outermost operation
# Columns of these names are quoted. Simplified formulas never call sub, neg, mod or pow, and
# seldom min, max and the like, which are common names of columns.
_ON_DEMAND = {name for name, primitive in PRIMITIVES.items() if primitive.on_demand}
_RESERVED = {*OPERATIONS} - _ON_DEMAND - {"sub", "neg", "mod", "pow", "positive"} | {"abs"}


def formula(genome: Genome, population: Population, index: int, tree: int = 0) -> str:
    """A tree in infix form, with constants to six digits. Functions keep their protection."""
    return headed(genome, tree, genome.fold(population, index, tree, write_node)[0])


def headed(genome: Genome, tree: int, text: str) -> str:
    """A tree's text, after its name and arguments if other trees call it."""
    if tree not in genome.grammar.definitions:
        return text
    pset = list(genome.trees.values())[tree]
    return f"{pset.name}({', '.join(pset.arguments)}) = {text}"


def _bracketed(part: Text, needed: int) -> str:
    """The text, in brackets if its precedence is below the one that is needed."""
    text, precedence = part
    return text if precedence >= needed else f"({text})"


def write_node(symbol: Symbol, value: float, *arguments: Text) -> Text:
    """One node of a tree, around the text of its arguments."""
    if not arguments:
        return _leaf(symbol, value)
    primitive = symbol.primitive
    if primitive and primitive.infix and len(arguments) == 2:
        (sign, precedence), (left, right) = primitive.infix, arguments
        left_needs = ATOM if precedence == POWER else precedence
        return _bracketed(left, left_needs) + sign + _bracketed(right, precedence + 1), precedence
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


def as_text(expression: Expression, protect_all: bool) -> str:
    """Infix text. A column whose name could be misread stands between backticks."""
    return _write_expression(expression, protect_all)[0]


def as_tree_text(expression: Expression) -> Text:
    """The same written as trees are, where every function is protected without showing it."""
    return _write_expression(expression, None)


def never_negative(node: Expression) -> bool:
    """Whether an expression's form shows that it is never negative, and so needs no `abs`."""
    if type(node) is not tuple:
        return type(node) is float and node >= 0
    if node[0] in ("add", "mul", "div", "guarded_div"):
        return all(map(never_negative, node[1:]))
    if node[0] in ("power", "pow"):
        return never_negative(node[1]) or (node[0] == "power" and node[2] % 2 == 0)
    return node[0] == "positive" or (node[0] in PRIMITIVES and PRIMITIVES[node[0]].non_negative)


def shown(node: Expression, protect_all: bool) -> Expression:
    """A node as the operation that is written for it."""
    if type(node) is not tuple:
        return node
    if node[0] == "positive":
        needed = protect_all and not never_negative(node[1])
        return ("abs", node[1]) if needed else shown(node[1], protect_all)
    if node[0] == "pow" and never_negative(node[1]):
        return "power", *node[1:]
    return ("add", node[1], -node[2]) if node[0] == "centred" else node


def _write_expression(node: Expression, protect_all: bool | None) -> Text:
    """With None, no protection is shown."""
    node, as_tree = shown(node, bool(protect_all)), protect_all is None
    if type(node) is str:
        plain = node.isidentifier() and node not in _RESERVED
        return node if plain else "`{}`".format(node.replace("`", "``")), ATOM
    if type(node) is not tuple:
        return repr(node).removesuffix(".0"), PRODUCT if node < 0 else ATOM
    name, *arguments = node
    name = PROTECTED + name if protect_all and name in PROTECTABLE else name
    parts = [_write_expression(argument, protect_all) for argument in arguments]
    if name == "add":
        first, *rest = (_bracketed(part, PRODUCT) for part in parts)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), SUM
    if name == "mul":
        text = " * ".join(
            [_bracketed(parts[0], PRODUCT), *(_bracketed(p, POWER) for p in parts[1:])]
        )
        return "-" + text.removeprefix("-1 * ") if arguments[0] == -1.0 else text, PRODUCT
    if name == "div" or (as_tree and name == "guarded_div"):
        text = f"{_bracketed(parts[0], PRODUCT)} / {_bracketed(parts[1], POWER)}"
        # Where b is 0, −a ÷ b is 1, so its sign must not become that of a subtraction.
        return text, SUM if name != "div" and text[0] == "-" else PRODUCT
    if name == "power" or (as_tree and name == "pow"):
        return f"{_bracketed(parts[0], ATOM)}^{_bracketed(parts[1], ATOM)}", POWER
    inner = ", ".join(text for text, _ in parts)
    if as_tree:
        return f"{name.removeprefix(PROTECTED)}({inner})", ATOM
    primitive = PRIMITIVES.get(name)
    signed = primitive and primitive.absolute and not never_negative(arguments[0])
    return f"{name}(abs({inner}))" if signed else f"{name.removeprefix(USER)}({inner})", ATOM
