"""Linear models as formulas: forward selection of inputs, and ridge regression on those.

Sums are by `einsum`, because those of BLAS depend on its number of threads.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...engine.expressions.expression import Expression
from ...engine.population import Floats
from .sample import Sample

_RIDGES = (1e-14, *(10 ** (k / 2) for k in range(-12, 2)))  # as shares of each term's variance
_REWEIGHTINGS = 30
_MOST_TERMS = 200
_GROWTH = 1.2  # each model has about so many times the terms of the one before


@dataclass(frozen=True)
class LinearModel:
    """A weighted sum of inputs and a constant, with the leverage of each sampled row."""

    expression: Expression
    terms: int
    leverages: Floats


def linear_models(sample: Sample, start: float, most_terms: int | None) -> Iterator[LinearModel]:
    """The model of the best input, of the best two, and so on. `start` is the best constant."""
    names, values = [*sample.inputs], np.array([*sample.inputs.values()])
    means = np.average(values, axis=1, weights=sample.weights)
    values -= means[:, None]
    scales = np.sqrt(np.average(np.square(values), axis=1, weights=sample.weights))
    usable = (scales > 1e-12 * np.abs(means)) & (scales < np.inf)
    values = np.where(usable[:, None], values / scales[:, None], 0.0)
    rows = len(sample.actual)
    most = rows - 2 if len(names) <= rows - 2 else rows // 2  # more could fit any target exactly
    most = min(most, _MOST_TERMS if most_terms is None else most_terms)
    order = [*islice(_forward_selection(values, sample), most)]
    outputs, count = np.full(len(sample.actual), start), 0
    while count < len(order):
        chosen = order[: (count := max(count + 1, int(count * _GROWTH)))]
        slopes, intercept, leverages, outputs = _fitted(values[chosen], sample, outputs)
        slopes = slopes / scales[chosen]
        terms = [("mul", slope, names[k]) for slope, k in zip(slopes.tolist(), chosen, strict=True)]
        if np.isfinite(intercept := float(intercept - (slopes * means[chosen]).sum())):
            yield LinearModel(("add", *terms, intercept), len(terms), leverages)


def _forward_selection(values: Floats, sample: Sample) -> Iterator[int]:
    """Each time the input that removes most of the squared error which the others left."""
    roots = np.sqrt(sample.weights)
    rest = values * roots
    residuals = (sample.actual - np.average(sample.actual, weights=sample.weights)) * roots
    whole, least = np.einsum("pr,pr->p", rest, rest), 1e-20 * np.square(residuals).sum()
    while np.square(residuals).sum() > least:
        lengths = np.einsum("pr,pr->p", rest, rest)
        if not (independent := lengths > 1e-10 * whole).any():
            return
        products = np.einsum("pr,r->p", rest, residuals)
        yield (best := int(np.where(independent, products**2 / lengths, -1).argmax()))
        unit = rest[best] / lengths[best]
        residuals = residuals - products[best] * unit
        rest -= np.einsum("pr,r->p", rest, rest[best])[:, None] * unit


def _fitted(
    values: Floats, sample: Sample, outputs: Floats
) -> tuple[Floats, float, Floats, Floats]:
    """Reweighted ridge regressions, from these outputs, for as long as they lower the loss."""
    best = _ridge(values, *sample.least_squares(outputs))
    loss = sample.loss(best[-1])
    for _ in range(0 if sample.squared else _REWEIGHTINGS):
        tried = _ridge(values, *sample.least_squares(best[-1]))
        if not (lower := sample.loss(tried[-1])) < loss - 1e-4 * abs(loss):
            break
        best, loss = tried, lower
    return best


def _ridge(values: Floats, target: Floats, weights: Floats) -> tuple[Floats, float, Floats, Floats]:
    """Slopes, intercept, leverages and outputs, for the penalty with least leave-one-out error."""
    weights = weights / weights.sum()
    means, mean = np.einsum("pr,r->p", values, weights), (target * weights).sum()
    centred = values - means[:, None]
    variances, axes = np.linalg.eigh(np.einsum("pr,qr->pq", centred * weights, centred))
    rotated = np.einsum("pq,pr->qr", axes, centred)
    inverses = 1 / (np.maximum(variances, 0) + np.array(_RIDGES)[:, None])
    slopes = inverses * np.einsum("qr,r->q", rotated, (target - mean) * weights)
    outputs = mean + np.einsum("kq,qr->kr", slopes, rotated)
    leverages = weights * (1 + np.einsum("kq,qr->kr", inverses, np.square(rotated)))
    errors = np.square((target - outputs) / np.maximum(1 - leverages, 1e-3))
    best = np.einsum("kr,r->k", errors, weights).argmin()
    chosen = np.einsum("pq,q->p", axes, slopes[best])
    return chosen, mean - (chosen * means).sum(), leverages[best], outputs[best]
