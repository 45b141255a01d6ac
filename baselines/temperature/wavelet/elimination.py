"""A network's first parameters, by backward elimination from a library of wavelets."""

import numpy as np

from ....weather import Floats
from .network import Network, hats

_LEVELS = (4.0, 2.0, 1.0, 0.5)
"""The library's dilations, in standard deviations of the inputs."""
_WAVELETS_A_LEVEL = 16
_RIDGE = 0.02
"""The ridge penalty. Without it, similar wavelets that cancel each other outlast better ones."""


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
