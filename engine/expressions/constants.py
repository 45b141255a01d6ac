"""A finished formula's constants: refitted in float64, and rounded to the digits that matter."""

import math

import numpy as np

from ..kernel.scaling import rms, slope_and_intercept
from ..population import Floats
from .expression import Expression, Inputs, constants_of, evaluate, with_constants

_STEPS = 8
_DIGITS = 15  # so many survive being printed and read again


def scaled(expression: Expression, columns: Inputs, target: Floats) -> Expression:
    """The expression with its least-squares slope and intercept."""
    slope, intercept = slope_and_intercept(evaluate(expression, columns), target, from_kernel=False)
    return ("add", ("mul", slope, expression), intercept) if slope else intercept


def refitted(expression: Expression, columns: Inputs, target: Floats) -> Expression:
    """Levenberg-Marquardt with forward differences, for columns and constants of ordinary size."""
    values, damping = np.array(constants_of(expression)), 1e-9
    residuals = target - evaluate(expression, columns)
    for _ in range(_STEPS if len(values) else 0):
        jacobian = jacobian_of(with_constants(expression, iter(values.tolist())), columns)
        # einsum avoids BLAS, whose sums depend on its number of threads.
        products = np.einsum("pr,qr->pq", jacobian, jacobian)
        if not np.isfinite(products).all():
            break
        products += np.diag(damping * products.diagonal() + 1e-300)
        moved = values + np.linalg.solve(products, np.einsum("pr,r->p", jacobian, residuals))
        tried = target - evaluate(with_constants(expression, iter(moved.tolist())), columns)
        before, after = rms(residuals), rms(tried)
        if after < before and np.isfinite(moved).all():
            values, residuals = moved, tried
        else:
            damping *= 1e3
        if abs(after - before) <= 1e-4 * before or after < 1e-14:
            break
    return with_constants(expression, iter(values.tolist()))


def jacobian_of(expression: Expression, columns: Inputs) -> Floats:
    """The derivatives by each constant, as constants × rows."""
    values = np.array(constants_of(expression))
    if not len(values):
        return np.zeros((0, len(next(iter(columns.values())))))
    increments = 1e-7 * np.maximum(np.abs(values), 1e-2)
    return _changes(expression, values, increments, columns) / increments[:, None]


def rounded(expression: Expression, columns: Inputs, tolerance: float) -> Expression:
    """Drop or shorten each constant, changing the output by an RMS of about `tolerance`."""
    values = np.array(constants_of(expression))
    if not len(values):
        return expression
    share = tolerance / math.sqrt(len(values))
    without, perturbed = (_changes(expression, values, values * by, columns) for by in (-1, 1e-4))
    short = [
        0.0 if rms(gone) < share else _shortest(value, 1e-4 * share, rms(change))
        for value, gone, change in zip(values.tolist(), without, perturbed, strict=True)
    ]
    return with_constants(expression, iter(short))


def without_small_terms(expression: Expression, columns: Inputs, tolerance: float) -> Expression:
    """Set to 0 each constant and each term that moves the output by less than this RMS."""
    weighted = _with_coefficients(expression)
    if not len(values := np.array(constants_of(weighted))):
        return expression
    needed = [not rms(gone) < tolerance for gone in _changes(weighted, values, -values, columns)]
    return with_constants(weighted, iter((values * needed).tolist()))


def _with_coefficients(node: Expression) -> Expression:
    if type(node) is not tuple:
        return node
    parts = map(_with_coefficients, node[1:])
    return node[0], *(("mul", 1.0, part) if node[0] == "add" else part for part in parts)


def with_digits(expression: Expression, digits: int = _DIGITS) -> Expression:
    """The expression with shorter constants: by default, those that text can give exactly."""
    values = (float(f"{value:.{digits}g}") for value in constants_of(expression))
    return with_constants(expression, values)


def _shortest(value: float, allowed: float, effect: float) -> float:
    for digits in range(1, _DIGITS):
        short = float(f"{value:.{digits}g}")
        if value and abs(short / value - 1) * effect <= allowed:
            return short
    return value


def _changes(expression: Expression, values: Floats, moves: Floats, columns: Inputs) -> Floats:
    """How the output changes as each constant in turn moves: constants × rows."""
    trials = values + np.vstack([np.zeros(len(values)), np.diag(moves)])
    outputs = evaluate(with_constants(expression, iter(trials.T[:, :, None])), columns)
    return outputs[1:] - outputs[0]
