"""The standard form that simplification works in: a sum of products of powers.

A power that is not whole is always of a factor that is not negative, such as ("abs", a).
"""

from collections.abc import Sequence

from .expression import Expression

Product = tuple[tuple[Expression, float], ...]  # factors with their powers, in a fixed order
Sum = dict[Product, float]  # products with their coefficients, none of them 0

_CANCELLED = 1e-13


def is_call(node: Expression, name: str) -> bool:
    return type(node) is tuple and node[0] == name


def constant(value: float) -> Sum:
    return {(): value} if value else {}


def atom(factor: Expression) -> Sum:
    return {((factor, 1),): 1.0}


def times(terms: Sum, by: float) -> Sum:
    return {product: c * by for product, c in terms.items() if c * by}


def added(*parts: Sum) -> Sum:
    total: Sum = {}
    for part in parts:
        for product, c in part.items():
            value = total.pop(product, 0.0) + c
            if not abs(value) < _CANCELLED * abs(c) and value:
                total[product] = value
    return total


def ordered(powers: dict[Expression, float]) -> Product:
    used = ((factor, n if n % 1 else int(n)) for factor, n in powers.items() if n)
    return tuple(sorted(used, key=lambda each: (type(each[0]) is not str, repr(each[0]))))


def monic(terms: Sum) -> tuple[float, Sum]:
    """The first coefficient that is not small relative to the rest, and the sum divided by it."""
    largest = max(abs(c) for product, c in terms.items() if product or len(terms) == 1)
    lead = next((terms[p] for p in _in_order(terms) if abs(terms[p]) >= 1e-3 * largest), largest)
    return lead, {product: c / lead for product, c in terms.items()}


def from_sum(terms: Sum) -> Expression:
    """The expression of a sum. It starts with a positive term, if it has one."""
    order = _in_order(terms)
    first = [product for product in order if terms[product] > 0][:1]
    order = first + [product for product in order if product not in first]
    return _joined("add", [_term(product, terms[product]) for product in order], 0.0)


def with_one_coefficient(terms: Sum) -> Expression:
    """As `from_sum`, but c × a ± c × b is written c × (a ± b)."""
    varying = {product: c for product, c in terms.items() if product}
    if len(varying) < 2 or len(sizes := set(map(abs, varying.values()))) > 1 or sizes == {1}:
        return from_sum(terms)
    lead = max(varying.values())
    bracket = from_sum({product: c / lead for product, c in varying.items()})
    return from_sum(added(times(atom(bracket), lead), constant(terms.get((), 0.0))))


def _in_order(terms: Sum) -> list[Product]:
    """Higher powers first, and the constant last."""
    return sorted(terms, key=lambda p: (not p, -sum(power for _, power in p), repr(p)))


def _term(product: Product, coefficient: float) -> Expression:
    """Factors under the same root share it, and so do those under `abs`."""
    factors, groups = [], {}
    for factor, n in product:
        if n % 1 or (abs(n) == 1 and is_call(factor, "abs")):
            groups.setdefault(abs(n), []).append((factor, n))
        else:
            factors.append((factor, n))
    for power, group in groups.items():
        side = 1 if any(n > 0 for _, n in group) else -1
        bare = [(f[1] if is_call(f, "abs") else f, side if n > 0 else -side) for f, n in group]
        name = "abs" if any(is_call(f, "abs") for f, _ in group) else "positive"
        inside = _quotient(bare, 1.0)
        factors.append((("sqrt", inside), side) if power == 0.5 else ((name, inside), side * power))
    return _quotient(factors, coefficient)


def _quotient(factors: Sequence[tuple[Expression, float]], coefficient: float) -> Expression:
    above, below = ([_raised(f, sign * n) for f, n in factors if sign * n > 0] for sign in (1, -1))
    top = _joined("mul", [coefficient] * (coefficient != 1) + above, 1.0)
    return ("div", top, _joined("mul", below, 1.0)) if below else top


def _raised(factor: Expression, power: float) -> Expression:
    """A power that square roots can give is fixed. Any other is a constant, to fit and to round."""
    return factor if power == 1 else ("pow" if power * 16 % 1 else "power", factor, power)


def _joined(name: str, parts: list[Expression], empty: float) -> Expression:
    return (name, *parts) if len(parts) > 1 else parts[0] if parts else empty
