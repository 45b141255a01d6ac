"""Simplifying expressions: folding constants, collecting terms and cancelling factors.

SymPy's simplification has no bound on its time, and ignores protected functions. This is one walk
over the tree, which multiplies out only where that is cheap and makes the formula shorter. It
cancels across an unmarked "div" or "log", so call `mark_protected` first.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from .expression import (
    PROTECTED,
    Expression,
    Inputs,
    columns_of,
    constants_of,
    evaluate,
    operation,
    size_of,
)
from .intervals import Range, Ranges, range_of, ranges_of, truth_of
from .sums import (
    Product,
    Sum,
    added,
    atom,
    constant,
    from_sum,
    is_call,
    monic,
    ordered,
    times,
    with_one_coefficient,
)

_MAX_TERMS = 64
_MAX_EXPONENT = 20


@dataclass(frozen=True)
class Known:
    """What may be assumed of the columns: their ranges, and which hold only 0 and 1."""

    ranges: Ranges = field(default_factory=dict)
    binary: Collection[str] = ()

    @classmethod
    def of(cls, columns: Inputs) -> Self:
        """What holds on these rows."""
        ranges = ranges_of(columns)
        unit = (name for name in ranges if ranges[name] == (0, 1))
        return cls(ranges, {name for name in unit if np.isin(columns[name], (0, 1)).all()})


def simplify(expression: Expression, known: Known | None = None) -> Expression:
    """An expression in a standard form, equal wherever the columns are as `known` says.

    With `known` it is final: equal constants are written once, and so cannot be refitted apart.
    It is the same expression if a constant would overflow.
    """
    algebra = _Algebra(known or Known())
    try:
        with np.errstate(all="ignore"):
            terms = algebra.shortest(expression)
            simple = with_one_coefficient(terms) if known else from_sum(terms)
    except (ArithmeticError, ValueError):
        return expression
    return simple if all(map(math.isfinite, constants_of(simple))) else expression


def mark_positive(expression: Expression, known: Known) -> Expression:
    """Mark just those roots, logarithms and powers that need no `abs` within the ranges."""
    if type(expression) is not tuple:
        return expression
    name, *arguments = expression[0], *(mark_positive(each, known) for each in expression[1:])
    if name in ("sqrt", "log", PROTECTED + "log"):
        inner = arguments[0][1] if is_call(arguments[0], "positive") else arguments[0]
        return name, ("positive", inner) if range_of(inner, known.ranges)[0] >= 0 else inner
    if name == "positive" and range_of(arguments[0], known.ranges)[0] < 0:
        return "abs", *arguments
    return name, *arguments


class _Algebra:
    def __init__(self, known: Known) -> None:
        self._known = known
        self._brackets: dict[Expression, Sum] = {}  # the sums that have become factors

    def shortest(self, node: Expression) -> Sum:
        """The node as a sum: multiplied out, or with a common factor taken out, if shorter."""
        forms = [given := self._sum(node)]
        if (expanded := self._expanded(given)) not in (None, given):
            forms.insert(0, expanded)
        forms += filter(None, [self._factored(each) for each in forms])
        return min(forms, key=lambda terms: size_of(from_sum(terms))) if forms[1:] else given

    def _range(self, node: Expression) -> Range:
        return range_of(node, self._known.ranges)

    def _sum(self, node: Expression) -> Sum:
        if type(node) is float:
            return constant(node)
        if type(node) is str or node[0] == "centred":
            return atom(node)
        name, *arguments = node
        if name == "add":
            return self._joined_logs(added(*map(self._sum, arguments)))
        if line := self._of_binary_column(node):
            return line
        if name == "mul":
            return self._product([(self._sum(each), 1) for each in arguments])
        if name in ("power", "square"):
            return self._power(self._sum(arguments[0]), arguments[1] if arguments[1:] else 2)
        if name == "neg":
            return times(self._sum(arguments[0]), -1.0)
        inner = [self.shortest(each) for each in arguments]
        if name in ("div", "guarded_div") and not inner[1]:
            return constant(1.0)
        if all(set(terms) <= {()} for terms in inner):
            numbers = np.array([terms.get((), 0.0) for terms in inner])
            return constant(float(operation(name)(*numbers)))
        if name.startswith(PROTECTED) and truth_of(self._range(from_sum(inner[-1]))):
            name = name.removeprefix(PROTECTED)
        return self._call(name, inner)

    def _of_binary_column(self, node: Expression) -> Sum | None:
        """Any function of one column of 0 and 1 is a straight line in it."""
        read = columns_of(node) if self._known.binary else set()
        if len(read) != 1 or (column := read.pop()) not in self._known.binary:
            return None
        off, on = evaluate(node, {column: np.array([0.0, 1.0])}).tolist()
        return added(times(atom(column), on - off), constant(off))

    def _call(self, name: str, inner: list[Sum]) -> Sum:
        first, last = inner[0], inner[-1]
        match name:
            case "div":
                return self._product([(first, 1), (last, -1)])
            case "guarded_div" if first == last:
                return constant(1.0)
            case "sqrt" | "abs" | "positive":
                return self._absolute(first, 0.5 if name == "sqrt" else 1)
            case "pow" if set(last) <= {()}:
                return self._power(first, last.get((), 0.0))
            case "log" | "guarded_log":
                return self._log(name, first)
            case "exp":
                return self._exp(first)
            case "sin" | "cos":
                return _sinusoid(name, first)
            case "min" | "max":
                low, high = self._range(from_sum(added(first, times(last, -1.0))))
                if low >= 0 or high <= 0:
                    return first if (low >= 0) == (name == "max") else last
            case "if_then_else":
                truth = truth_of(self._range(from_sum(first)))
                if truth is not None or inner[1] == last:
                    return inner[1] if truth else last
        low, high = self._range(node := (name, *map(from_sum, inner)))
        return constant(low) if low == high else atom(node)

    def _power(self, terms: Sum, power: float) -> Sum:
        """As the primitive `pow`, which is infinite at 0 where a quotient would be protected."""
        if not power:
            return constant(1.0)
        if power > 0 and not power % 1:
            return self._product([(terms, power)])
        low, high = self._range(base := from_sum(terms))
        if not power % 1 and (low > 0 or high < 0):
            return self._product([(terms, power)])
        if low > 0 or (low == 0 and power > 0):
            return self._absolute(terms, power)
        if is_call(base, "sqrt") and self._range(base[1])[0] >= 0:
            base, power = base[1], power / 2
        return atom(("pow", base, float(power)))

    def _absolute(self, terms: Sum, power: float) -> Sum:
        """A power of the absolute value, factor by factor."""
        if not terms:
            return {}
        (lead, product), powers, sign = self._as_product(terms), {}, 1.0
        for factor, own in product:
            low, high = self._range(factor)
            if high < 0 and not own * power % 1:
                sign *= (-1) ** (own * power)
            elif low < 0:
                factor = "abs", factor
            powers[factor] = powers.get(factor, 0) + own * power
        return times(self._standard(powers), sign * abs(lead) ** power)

    def _log(self, name: str, terms: Sum) -> Sum:
        lead, product = self._as_product(terms)
        if name != "log" and abs(lead) != 1:
            return atom((name, from_sum(terms)))
        parts, rest = [constant(math.log(abs(lead)))], {}
        for factor, power in product:
            if name == "log" and is_call(factor, "exp"):
                parts.append(times(self._sum(factor[1]), power))
            else:
                rest[factor] = power
        outside = max(rest.values(), default=1)
        if all(abs(n) == abs(outside) and self._range(f)[0] >= 0 for f, n in rest.items()):
            rest = {f[1] if is_call(f, "abs") else f: n / outside for f, n in rest.items()}
        else:
            outside = 1
        if rest:
            parts.append(times(atom((name, from_sum({ordered(rest): 1.0}))), outside))
        return added(*parts)

    def _joined_logs(self, terms: Sum) -> Sum:
        """c × log a ± c × log b as one logarithm."""
        logs = [p for p in terms if len(p) == 1 and p[0][1] == 1 and is_call(p[0][0], "log")]
        sizes = {abs(terms[p]) for p in logs}
        if len(logs) < 2 or len(sizes) > 1 or not self._known.ranges:
            return terms
        inside = self._product([(self._sum(p[0][0][1]), 1 if terms[p] > 0 else -1) for p in logs])
        rest = {product: c for product, c in terms.items() if product not in logs}
        return added(rest, times(self._log("log", inside), sizes.pop()))

    def _exp(self, terms: Sum) -> Sum:
        """Logarithms and a constant become factors."""
        factors, rest = [], {}
        for product, c in terms.items():
            if not product and abs(c) <= _MAX_EXPONENT:
                factors.append(constant(math.exp(c)))
            elif (base := self._base_of(product, c)) is not None:
                factors.append(self._absolute(self._sum(base), c))
            else:
                rest[product] = c
        if rest:
            factors.append(atom(("exp", from_sum(rest))))
        return self._product([(each, 1) for each in factors])

    def _base_of(self, product: Product, power: float) -> Expression | None:
        """The a of exp(power × log a), if that is better written as a power."""
        match product:
            case [(("log", base), 1)] if abs(power) <= _MAX_EXPONENT:
                return base if not power * 2 % 1 or self._range(base)[0] > 0 else None
        return None

    def _as_product(self, terms: Sum) -> tuple[float, Product]:
        """A coefficient and factors. A sum becomes one factor, positive if its sign is known."""
        lead, rest = monic(terms)
        if len(rest) == 1:
            return lead, next(iter(rest))
        if self._range(from_sum(rest))[1] <= 0:
            lead, rest = -lead, times(rest, -1.0)
        self._brackets[bracket := from_sum(rest)] = rest
        return lead, ((bracket, 1),)

    def _product(self, factors: list[tuple[Sum, float]]) -> Sum:
        coefficient, powers = 1.0, {}
        for terms, power in factors:
            if not terms:
                return {}
            lead, product = self._as_product(terms)
            coefficient *= lead**power
            for factor, own in product:
                powers[factor] = powers.get(factor, 0) + own * power
        return times(self._standard(powers), coefficient)

    def _standard(self, powers: dict[Expression, float]) -> Sum:
        """A product with at most one exponential, and no needless power, `abs` or bracket."""
        kept: dict[Expression, float] = {}
        for factor, power in powers.items():
            factor = factor[1] if is_call(factor, "abs") and not power % 2 else factor
            power += kept.get(factor, 0)
            kept[factor] = 1 if power > 0 and factor in self._known.binary else power
        product = ordered(kept)
        exponentials = [(f, power) for f, power in product if is_call(f, "exp")]
        if [power for _, power in exponentials] not in ([], [1]):
            merged = self._exp(added(*(times(self._sum(f[1]), n) for f, n in exponentials)))
            rest = tuple(each for each in product if each not in exponentials)
            return self._product([({rest: 1.0}, 1), (merged, 1)])
        if len(product) == 1 and product[0][1] == 1 and product[0][0] in self._brackets:
            return self._brackets[product[0][0]]
        return {product: 1.0}

    def _expanded(self, terms: Sum) -> Sum | None:
        parts = []
        for product, coefficient in terms.items():
            opened = [(f, n) for f, n in product if n > 0 and not n % 1 and f in self._brackets]
            part = {tuple(each for each in product if each not in opened): coefficient}
            for factor, power in opened:
                if (bracket := self._expanded(self._brackets[factor])) is None:
                    return None
                for _ in range(int(power)):
                    if len(part) * len(bracket) > _MAX_TERMS:
                        return None
                    part = self._multiplied(part, bracket)
            parts.append(part)
        return added(*parts)

    def _multiplied(self, left: Sum, right: Sum) -> Sum:
        def both(a: Product, b: Product) -> Sum:
            return self._standard(dict(a) | {f: dict(a).get(f, 0) + n for f, n in b})

        return added(*(times(both(a, b), c * d) for a, c in left.items() for b, d in right.items()))

    def _factored(self, terms: Sum) -> Sum | None:
        """The same with the factors that all its varying terms share taken out, if any."""
        varying = {product: c for product, c in terms.items() if product}
        if len(varying) < 2 or not (shared := set.intersection(*map(set, varying))):
            return None
        rest = {tuple(f for f in product if f not in shared): c for product, c in varying.items()}
        whole = self._product([({ordered(dict(shared)): 1.0}, 1), (self._joined_logs(rest), 1)])
        return added(whole, constant(terms.get((), 0.0)))


def _sinusoid(name: str, terms: Sum) -> Sum:
    """sin(angle + quarters × π/2), whose first coefficient is positive.

    The angle's constant is within ±π/4, unless another quarter makes it a round number.
    """
    sign = math.copysign(1.0, monic(terms)[0])
    offset, varying = terms.get((), 0.0), {key: c for key, c in terms.items() if key}
    nearest = round(sign * offset / (math.pi / 2))
    left = {nearest + k: sign * offset - (nearest + k) * math.pi / 2 for k in (0, -1, 1, -2, 2)}
    turned = next((k for k, rest in left.items() if abs(rest - round(rest, 2)) < 1e-9), nearest)
    angle = added(times(varying, sign), constant(left[turned]))
    quarters = (turned + (1 if name == "cos" else 0 if sign > 0 else 2)) % 4
    sinusoid = atom(("cos" if quarters % 2 else "sin", from_sum(angle)))
    return times(sinusoid, -1.0 if quarters >= 2 else 1.0)
