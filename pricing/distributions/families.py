"""Distributions of an index, and their Esscher transforms for a market price of risk θ."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ...weather import Floats
from .nig import NIG

_GRID = 2**16
_TAIL = 1e-14


class Discrete(NamedTuple):
    """A discrete distribution: ascending values of an index, and their probabilities."""

    values: Floats
    probabilities: Floats

    def mean(self, of: NDArray) -> float:
        """The expectation of something that has a value for each outcome."""
        # Not a dot product, because BLAS would sum in an order set by its threads.
        return float((self.probabilities * of).sum())

    def std(self, of: Floats | None = None) -> float:
        """The standard deviation of `of`, by default of the values themselves."""
        of = self.values if of is None else of
        return float(np.sqrt(self.mean((of - self.mean(of)) ** 2)))

    def quantiles(self, levels: Floats) -> Floats:
        """Quantiles, interpolated between the midpoints of the steps (Hazen's rule)."""
        midpoints = np.cumsum(self.probabilities) - self.probabilities / 2
        return np.interp(levels, midpoints, self.values)

    def crps(self, actual: float) -> float:
        """The continuous ranked probability score: E|X − actual| − E|X − X′| ÷ 2."""
        below = np.cumsum(self.probabilities)[:-1]
        spread = (below * (1 - below) * np.diff(self.values)).sum()
        return self.mean(np.abs(self.values - actual)) - float(spread)


@dataclass(frozen=True, eq=False)
class Sample:
    """Equally likely values. The transform weights them by exp(θx)."""

    values: Floats
    name: str = "the sample"

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def theta_range(self) -> tuple[float, float]:
        """Outside this range, the effective size of a sample of n values is below √n."""
        spread = np.ptp(self.values)
        if spread == 0:
            return -np.inf, np.inf

        def excess(theta: float) -> float:
            probabilities = self.discretised(theta).probabilities
            return 1 / (probabilities**2).sum() - np.sqrt(self.size)

        def limit(sign: int) -> float:
            far = next((t for t in sign * 2.0 ** np.arange(40) / spread if excess(t) < 0), None)
            return sign * np.inf if far is None else scipy.optimize.brentq(excess, 0, far)

        return limit(-1), limit(1)

    def discretised(self, theta: float = 0.0) -> Discrete:
        values = np.sort(self.values)
        return Discrete(values, scipy.special.softmax(theta * (values - values[0])))


@dataclass(frozen=True)
class Normal:
    """A normal distribution. The transform moves its mean by θσ²."""

    mean: float
    std: float
    size: int
    name: str = "a normal distribution"
    theta_range: tuple[float, float] = (-np.inf, np.inf)

    def discretised(self, theta: float = 0.0) -> Discrete:
        z = np.linspace(-9, 9, _GRID)
        values = self.mean + self.std * (theta * self.std + z)
        return Discrete(values, scipy.special.softmax(-z * z / 2))


@dataclass(frozen=True)
class Gamma:
    """Exactly `floor` with the probability `at_floor`, or else `floor` plus a gamma variable."""

    floor: float
    at_floor: float
    shape: float
    scale: float
    size: int
    name: str = "a gamma distribution"

    @property
    def theta_range(self) -> tuple[float, float]:
        return -np.inf, 1 / self.scale

    def discretised(self, theta: float = 0.0) -> Discrete:
        scale_factor = 1 / (1 - theta * self.scale)
        with np.errstate(divide="ignore"):
            odds = scipy.special.logit(self.at_floor) - self.shape * np.log(scale_factor)
        at_floor = scipy.special.expit(odds)
        values = self.floor + np.append(0, self.scale * scale_factor * self._standard.values)
        return Discrete(values, np.append(at_floor, (1 - at_floor) * self._standard.probabilities))

    @cached_property
    def _standard(self) -> Discrete:
        """The gamma with scale 1. Its grid is dense near 0, where the density may be steep."""
        low = scipy.special.gammaincinv(self.shape, _TAIL)
        high = scipy.special.gammainccinv(self.shape, _TAIL)
        edges = np.linspace(np.sqrt(low), np.sqrt(high), _GRID) ** 2
        probabilities = np.diff(scipy.special.gammainc(self.shape, edges))
        return Discrete((edges[:-1] + edges[1:]) / 2, probabilities / probabilities.sum())


@dataclass(frozen=True)
class FittedNIG:
    """An NIG distribution. The transform turns β into β + θ."""

    nig: NIG
    size: int
    name: str = "an NIG distribution"

    @property
    def theta_range(self) -> tuple[float, float]:
        return -self.nig.alpha - self.nig.beta, self.nig.alpha - self.nig.beta

    def discretised(self, theta: float = 0.0) -> Discrete:
        return Discrete(*replace(self.nig, beta=self.nig.beta + theta).grid())


Distribution = Sample | Normal | Gamma | FittedNIG
"""Each has a `name`, the `size` of the sample behind it, and the open `theta_range` in which it
can be transformed. `discretised(theta)` gives it on a grid of values, after the transform.
"""
