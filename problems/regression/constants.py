"""A finished formula's constants: fitted once more in float64, and cut to the digits that count."""

import math

import numpy as np

from .expression import Columns, Expression, constants_of, evaluate, with_constants
from .units import Floats

_STEPS = 8
_DIGITS = 15  # so many survive being printed and read again


def rms(values: Floats) -> float:
    """The root of the mean square, without overflow, and infinite unless all values are finite."""
    largest = float(np.abs(values).max())
    if not 0 < largest < math.inf:
        return math.inf if largest else 0.0
    return largest * math.sqrt(np.mean(np.square(values / largest)))


def scaled(expression: Expression, columns: Columns, target: Floats) -> Expression:
    """The expression with its least-squares slope and intercept."""
    output = evaluate(expression, columns)
    centred = output - output.mean()
    if not 1e-12 * rms(output) < (spread := rms(centred)) < math.inf:
        return float(target.mean())
    slope = float(np.mean(centred / spread * (target - target.mean()))) / spread
    return "add", ("mul", slope, expression), float(target.mean() - slope * output.mean())


def polished(expression: Expression, columns: Columns, target: Floats) -> Expression:
    """Levenberg-Marquardt with forward differences, for columns and constants of ordinary size."""
    values, damping = np.array(constants_of(expression)), 1e-9
    misses = target - evaluate(expression, columns)
    for _ in range(_STEPS if len(values) else 0):
        nudges = 1e-7 * np.maximum(np.abs(values), 1e-2)
        slopes = _changes(expression, values, nudges, columns) / nudges[:, None]
        # einsum keeps BLAS out, whose sums depend on its number of threads.
        products = np.einsum("pr,qr->pq", slopes, slopes)
        if not np.isfinite(products).all():
            break
        products += np.diag(damping * products.diagonal() + 1e-300)
        moved = values + np.linalg.solve(products, np.einsum("pr,r->p", slopes, misses))
        tried = target - evaluate(with_constants(expression, iter(moved.tolist())), columns)
        before, after = rms(misses), rms(tried)
        if after < before and np.isfinite(moved).all():
            values, misses = moved, tried
        else:
            damping *= 1e3
        if abs(after - before) <= 1e-4 * before or after < 1e-14:
            break
    return with_constants(expression, iter(values.tolist()))


def rounded(expression: Expression, columns: Columns, tolerance: float) -> Expression:
    """Each constant made 0 or as short as can be, for an RMS change of about `tolerance`."""
    values = np.array(constants_of(expression))
    if not len(values):
        return expression
    share = tolerance / math.sqrt(len(values))
    without, nudged = (_changes(expression, values, values * by, columns) for by in (-1, 1e-4))
    short = [
        0.0 if rms(gone) < share else _shortest(value, 1e-4 * share, rms(change))
        for value, gone, change in zip(values.tolist(), without, nudged, strict=True)
    ]
    return with_constants(expression, iter(short))


def printable(expression: Expression) -> Expression:
    """The expression with constants that text can give exactly."""
    values = (float(f"{value:.{_DIGITS}g}") for value in constants_of(expression))
    return with_constants(expression, values)


def _shortest(value: float, allowed: float, effect: float) -> float:
    for digits in range(1, _DIGITS):
        short = float(f"{value:.{digits}g}")
        if value and abs(short / value - 1) * effect <= allowed:
            return short
    return value


def _changes(expression: Expression, values: Floats, moves: Floats, columns: Columns) -> Floats:
    """How the output changes as each constant in turn moves: constants × rows."""
    trials = values + np.vstack([np.zeros(len(values)), np.diag(moves)])
    outputs = evaluate(with_constants(expression, iter(trials.T[:, :, None])), columns)
    return outputs[1:] - outputs[0]
