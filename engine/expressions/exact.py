"""The law inside a formula that fits almost exactly, without the terms that only patch it."""

from ..kernel.scaling import rms
from ..population import Floats
from .algebra import simplify
from .constants import refitted, without_small_terms
from .expression import Expression, Inputs, evaluate, mark_protected, size_of

_NEARLY_EXACT = 1e-3  # of the target's standard deviation
_LARGEST_TERM = 0.03  # likewise


def pruned(expression: Expression, columns: Inputs, target: Floats) -> Expression:
    """Drop small terms, where refitting the rest then fits as well. Noisy fits stay as they are."""
    std, error = rms(target - target.mean()), rms(evaluate(expression, columns) - target)
    if not error < _NEARLY_EXACT * std:
        return expression
    # Where the data are rounded, each constant fits a little of the rounding.
    allowed = max(error * (1 + 3 * size_of(expression) / len(target)), 1e-13 * std)
    for factor in (3000, 100, 3):
        tolerance = min(factor * allowed, _LARGEST_TERM * std)
        short = without_small_terms(expression, columns, tolerance)
        short = simplify(mark_protected(short, columns))
        if size_of(short) < size_of(expression):
            short = refitted(short, columns, target)
            if rms(evaluate(short, columns) - target) <= allowed:
                return pruned(short, columns, target)
    return expression
