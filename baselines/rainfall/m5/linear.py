"""The linear model of each node: least squares, without terms that raise the estimated error.

Each term keeps its row of the pseudo-inverse, its *dual*, whose product with the target is the
term's weight. Adding or dropping a term updates the duals (Greville 1960), so nothing is refitted.
"""

import math
from typing import NamedTuple

import numpy as np

from ....engine.kernel.compiled import compiled, inlined
from ....weather import Floats
from .growth import Grown, Integers

# A column is left out if the ones before it explain all but this share of its variance.
_COLLINEAR = 1e-10
# Errors below this share of the constant model's are rounding, and count as equal.
_EXACT = 1e-9


class Fits(NamedTuple):
    """For each node: a weight a column and then the constant, and the mean absolute error."""

    coefficients: Floats
    error: Floats


class _Work(NamedTuple):
    terms: Integers
    means: Floats
    centred: Floats
    duals: Floats
    residual: Floats


def fit_nodes(
    columns: Floats, actual: Floats, tree: Grown, nodes: Integers, allowed: Integers, factor: float
) -> Fits:
    """Fit `nodes`, each to the columns whose bits it has in `allowed`. Other nodes get zeros."""
    width, size = len(columns), len(tree.rows)
    fits = Fits(np.zeros((len(tree.left), width + 1)), np.zeros(len(tree.left)))
    centred, duals = np.empty((2, width, size))
    work = _Work(np.empty(width, np.int64), np.empty(width), centred, duals, np.empty(size))
    _fit_nodes(columns, actual, tree, nodes, allowed, factor, fits, work)
    return fits


@compiled
def estimated_error(error: float, rows: int, parameters: int, factor: float) -> float:
    """The error to expect out of sample: the training error times (n + factor v) / (n - v)."""
    if rows <= parameters:
        return math.inf
    return error * (rows + factor * parameters) / (rows - parameters)


@compiled
def _fit_nodes(
    columns: Floats,
    actual: Floats,
    tree: Grown,
    nodes: Integers,
    allowed: Integers,
    factor: float,
    fits: Fits,
    work: _Work,
) -> None:
    for node in nodes:
        rows = tree.rows[tree.start[node] : tree.stop[node]]
        residual, weights = work.residual[: len(rows)], fits.coefficients[node]
        constant = _centre(actual, rows, residual)
        exact = _EXACT * _mean_error(residual, 0.0, residual)
        count = _add_terms(columns, rows, allowed[node], work)
        for term in work.terms[:count]:
            weights[term] = _dot(residual, work.duals[term])
        for term in work.terms[:count]:
            _add(residual, -weights[term], work.centred[term])
        count = _drop_terms(residual, weights, count, exact, factor, work)
        for term in work.terms[:count]:
            constant -= weights[term] * work.means[term]
        weights[-1] = constant
        fits.error[node] = _mean_error(residual, 0.0, residual)


@compiled
def _add_terms(columns: Floats, rows: Integers, allowed: int, work: _Work) -> int:
    """List the allowed columns that are not collinear, with their duals, and count them."""
    size, count = len(rows), 0
    for new in range(len(columns)):
        if not allowed >> new & 1 or count + 1 == size:
            continue
        centred, dual = work.centred[new, :size], work.duals[new, :size]
        work.means[new] = _centre(columns[new], rows, centred)
        _centre(columns[new], rows, dual)
        for term in work.terms[:count]:
            _add(dual, -_dot(dual, work.duals[term]), work.centred[term])
        unexplained = _dot(dual, dual)
        if unexplained > _COLLINEAR * _dot(centred, centred):
            for place in range(size):
                dual[place] /= unexplained
            for term in work.terms[:count]:
                _add(work.duals[term, :size], -_dot(centred, work.duals[term]), dual)
            work.terms[count] = new
            count += 1
    return count


@compiled
def _drop_terms(
    residual: Floats, weights: Floats, count: int, exact: float, factor: float, work: _Work
) -> int:
    """Drop the least useful term for as long as the estimated error does not rise."""
    size = len(residual)
    error = max(_mean_error(residual, 0.0, residual), exact)
    while count:
        weakest, least = 0, math.inf
        for place, term in enumerate(work.terms[:count]):
            dual = work.duals[term, :size]
            without = max(_mean_error(residual, weights[term] / _dot(dual, dual), dual), exact)
            if without < least:
                weakest, least = place, without
        with_all = estimated_error(error, size, count + 1, factor)
        if estimated_error(least, size, count, factor) > with_all:
            break
        dropped, error, count = work.terms[weakest], least, count - 1
        work.terms[weakest] = work.terms[count]
        dual = work.duals[dropped, :size]
        length = _dot(dual, dual)
        _add(residual, weights[dropped] / length, dual)
        for term in work.terms[:count]:
            share = _dot(dual, work.duals[term]) / length
            weights[term] -= share * weights[dropped]
            _add(work.duals[term, :size], -share, dual)
        weights[dropped] = 0.0
    return count


@inlined
def _centre(values: Floats, rows: Integers, out: Floats) -> float:
    """Write the rows' values less their mean to `out`, and return the mean."""
    # Summing from the first value makes equal values centre to exactly 0.
    first, total = values[rows[0]], 0.0
    for row in rows:
        total += values[row] - first
    mean = first + total / len(rows)
    for place in range(len(rows)):
        out[place] = values[rows[place]] - mean
    return float(mean)


@inlined
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for place in range(len(first)):
        total += first[place] * second[place]
    return total


@inlined
def _add(vector: Floats, times: float, other: Floats) -> None:
    for place in range(len(vector)):
        vector[place] += times * other[place]


@inlined
def _mean_error(residual: Floats, times: float, change: Floats) -> float:
    total = 0.0
    for place in range(len(residual)):
        total += abs(residual[place] + times * change[place])
    return total / len(residual)
