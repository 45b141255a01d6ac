"""Whether a fit is the known formula, by the rule of SRBench (La Cava et al. 2021, definition 4.1).

Constants are rounded to three decimals, and then the difference or the ratio to the truth must be
constant. That is tested on fresh points, to nine digits, since SymPy's `simplify` misses identities
and may take minutes. What rounding does depends on where a formula's constants stand, so it is
tried on several equal forms.
"""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import sympy

from ..regressors.contenders import Floats
from .truths import Truth, value_of

CLOSE = 1e-4
SECONDS = 3.0

_DECIMALS = 3
_CONSTANT = 1e-9
_HOPELESS = 0.01  # rounding cannot mend a formula that is further than this from the truth


def relative_error(predicted: Floats, actual: Floats) -> float:
    """The RMSE in standard deviations of the target."""
    with np.errstate(all="ignore"):
        error = np.sqrt(np.mean((predicted - actual) ** 2)) / actual.std()
    return float(error) if np.isfinite(error) else np.inf


def is_exact(formula: str, truth: Truth, seconds: float = SECONDS) -> bool | None:
    """Judge a formula of x0, x1 and so on. None means that the CPU time ran out."""
    inputs, actual = truth.fresh()
    names = [f"x{k}" for k in range(len(truth.ranges))]
    found = value_of(formula, dict(zip(names, inputs.T, strict=True)), np, np.float64)
    if _equivalent(found, actual, _CONSTANT):
        return True
    if not _equivalent(found, actual, _HOPELESS):
        return False
    symbols = [
        sympy.Symbol(name, real=True, positive=low >= 0 or None)
        for name, (low, _) in zip(names, truth.ranges.values(), strict=True)
    ]

    def rounded_values(text: str, variables: Any) -> Iterator[Floats]:
        expression = value_of(text, dict(zip(variables, symbols, strict=True)), sympy, _number)
        for form in _forms(expression):
            short = form.xreplace({c: _rounded(c) for c in form.atoms(sympy.Float)})
            if short.free_symbols and not short.has(sympy.zoo, sympy.nan, sympy.I):
                with np.errstate(all="ignore"):
                    yield sympy.lambdify(symbols, short, "numpy")(*inputs.T)

    try:
        with _time_limit(seconds):
            truths = [actual, *rounded_values(truth.formula, truth.ranges)]
            fits = rounded_values(formula, names)
            return any(_equivalent(fit, each, _CONSTANT) for fit in fits for each in truths)
    except _OutOfTime:
        return None


def _equivalent(found: Floats, actual: Floats, tolerance: float) -> bool:
    """Whether the two differ by only a constant term, or by only a constant factor."""
    with np.errstate(all="ignore"):
        candidates = (
            found + np.mean(actual - found),
            found * np.sum(found * actual) / np.sum(found * found),
        )
    return min(relative_error(each, actual) for each in candidates) <= tolerance


def _number(value: float) -> Any:
    return sympy.Integer(int(value)) if value == int(value) else sympy.Float(value)


def _rounded(constant: Any) -> Any:
    return _number(round(float(constant), _DECIMALS))


def _forms(expression: Any) -> Iterator[Any]:
    """The cheapest first."""
    for change in (lambda same: same, sympy.expand, _one_fraction):
        yield (form := sympy.nfloat(change(expression)))
        yield _monic(form)


def _one_fraction(expression: Any) -> Any:
    above, below = expression.as_numer_denom()
    return above.expand() / below.expand()


def _monic(expression: Any) -> Any:
    """The same with the largest coefficient of each sum taken out of it."""
    if not expression.args:
        return expression
    parts = [_monic(each) for each in expression.args]
    if not expression.is_Add:
        return expression.func(*parts)
    largest = max(abs(part.as_coeff_Mul()[0]) for part in parts)
    return sympy.Mul(largest, sympy.Add(*(part / largest for part in parts)), evaluate=False)


class _OutOfTime(BaseException):
    """Not an `Exception`, which SymPy would catch in places."""


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    def expire(*_: object) -> None:
        raise _OutOfTime

    before = signal.signal(signal.SIGVTALRM, expire)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
