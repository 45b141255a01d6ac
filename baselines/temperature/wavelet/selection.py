"""The choice of a network's first parameters, its lags and its number of units (section 3.3.2)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ....weather import Floats
from .network import Network, hats

_FOLDS = 5
_UNIT_COST = 1.001
"""A unit must lower the risk by this factor, or two halves of one unit would tie with it."""
_PATIENCE = 2
"""The search for the number of units ends after so many sizes in a row without a gain."""
_LEVELS = (4.0, 2.0, 1.0, 0.5)
"""The library's dilations, in standard deviations of the inputs."""
_WAVELETS_A_LEVEL = 16
_RIDGE = 0.02
"""The ridge penalty. Without it, similar wavelets that cancel each other outlast better ones."""


@dataclass(frozen=True, eq=False)
class ValidatedNetwork:
    """A network fitted to all rows, and one for each fold, fitted without that block of rows.

    `inputs` holds the values of its `lags`, and `risk` is the cross-validated mean squared error.
    """

    lags: tuple[int, ...]
    inputs: Floats
    network: Network
    by_fold: list[Network]
    risk: float


def identify(
    lags: Floats, target: Floats, units: range, significance: float
) -> list[ValidatedNetwork]:
    """The network of all lags (lags × rows), and that after each removal of one. The last wins.

    The least significant lag is dropped, until that lag is significant and lowers the risk.
    """
    steps = [_best_size(lags, tuple(range(1, len(lags) + 1)), target, units)]
    while len((last := steps[-1]).lags) > 1 and significance < 1:
        scores = _sensitivities(last.by_fold, last.inputs, target)
        weakest = last.lags[scores.argmin()]
        smaller = _best_size(lags, tuple(k for k in last.lags if k != weakest), target, units)
        if NormalDist().cdf(-scores.min()) < significance and smaller.risk > last.risk:
            break
        steps.append(smaller)
    return steps


def _best_size(
    lags: Floats, chosen: tuple[int, ...], target: Floats, units: range
) -> ValidatedNetwork:
    """The size with the least prediction risk, among those whose direct links are stable."""
    inputs = lags[np.array(chosen) - 1]
    by_fold, risks = _cross_validate(inputs, target, units)
    starts, unstable = initial_networks(inputs, target), []
    for size in _best_first(risks):
        network = _sized(starts, size).trained(inputs, target)
        found = ValidatedNetwork(chosen, inputs, network, by_fold[size], risks[size])
        if _is_stable(found):
            return found
        unstable.append(found)
    return unstable[0]


def _cross_validate(
    inputs: Floats, target: Floats, units: range
) -> tuple[dict[int, list[Network]], dict[int, float]]:
    """The folds' networks and the risk of each size. Initialisation too is done within a fold."""
    folds = [(np.delete(inputs, rows, axis=1), np.delete(target, rows)) for rows in _blocks(target)]
    starts, by_fold, risks = [initial_networks(*fold) for fold in folds], {}, {}
    for size in units:
        by_fold[size] = [_sized(starts[k], size).trained(*fold) for k, fold in enumerate(folds)]
        risks[size] = float(_held_out_errors(by_fold[size], inputs, target).mean())
        if size - _best_first(risks)[0] == _PATIENCE:
            break
    return by_fold, risks


def _best_first(risks: dict[int, float]) -> list[int]:
    return sorted(risks, key=lambda size: risks[size] * _UNIT_COST**size)


def _blocks(target: Floats) -> list[NDArray[np.intp]]:
    return np.array_split(np.arange(len(target)), _FOLDS)


def _held_out_errors(by_fold: list[Network], inputs: Floats, target: Floats) -> Floats:
    folds = zip(by_fold, _blocks(target), strict=True)
    return (np.concatenate([network(inputs[:, rows]) for network, rows in folds]) - target) ** 2


def _sensitivities(by_fold: list[Network], inputs: Floats, target: Floats) -> Floats:
    """The rise of the held-out error when each input is set to its mean, in standard errors."""
    means = inputs.mean(axis=1, keepdims=True)
    full_errors = _held_out_errors(by_fold, inputs, target)
    held = (np.where(one[:, None], means, inputs) for one in np.eye(len(inputs), dtype=bool))
    rises = np.array([_held_out_errors(by_fold, each, target) - full_errors for each in held])
    return rises.mean(axis=1) / np.maximum(rises.std(axis=1) / np.sqrt(len(target)), 1e-300)


def _sized(starts: list[Network], size: int) -> Network:
    return starts[min(size, len(starts) - 1)]


def _is_stable(candidate: ValidatedNetwork) -> bool:
    """Units are bounded, so a network stays bounded when iterated if its direct links decay."""
    weights = np.zeros(max(candidate.lags))
    weights[np.array(candidate.lags) - 1] = candidate.network.links
    return bool(np.all(np.abs(np.roots([1, *-weights])) < 1))


def library(inputs: Floats) -> tuple[Floats, Floats]:
    """Translations and dilations on a dyadic grid: at each level, the points nearest most rows."""
    translations, dilations = [], []
    for dilation in _LEVELS:
        nearest = np.rint(inputs / dilation)
        nearest = nearest[:, np.lexsort(nearest)]
        firsts = np.flatnonzero(np.diff(nearest, prepend=np.inf).any(axis=0))
        counts = np.diff(firsts, append=nearest.shape[1])
        fullest = firsts[np.argsort(-counts, kind="stable")[:_WAVELETS_A_LEVEL]]
        translations.append(dilation * nearest[:, fullest].T)
        dilations.append(np.full(translations[-1].shape, dilation))
    return np.concatenate(translations), np.concatenate(dilations)


def initial_networks(inputs: Floats, target: Floats) -> list[Network]:
    """A network with no unit, with one, and so on up to the whole library.

    The target is regressed on the direct links and all wavelets. The wavelet whose loss raises
    the squared error least is dropped, again and again.
    """
    translations, dilations = library(inputs)
    terms = np.vstack([np.ones(len(target)), inputs, hats(inputs, translations, dilations)])
    moments, direct = terms @ target / len(target), 1 + len(inputs)
    ridge = np.repeat([1e-10, _RIDGE], [direct, len(dilations)])
    products = terms @ terms.T / len(target) + np.diag(ridge)
    kept, networks = np.arange(len(terms)), []
    while True:
        inverse = np.linalg.inv(products[np.ix_(kept, kept)])
        weights, units = inverse @ moments[kept], kept[direct:] - direct
        shapes = translations[units], dilations[units]
        networks.append(Network(weights[0], weights[1:direct], weights[direct:], *shapes))
        if not len(units):
            return networks[::-1]
        rise = weights**2 / inverse.diagonal()
        kept = np.delete(kept, direct + rise[direct:].argmin())
