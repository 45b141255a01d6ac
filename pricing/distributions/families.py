"""Distributions of an index, and their Esscher transforms for a market price of risk θ."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import scipy
from numpy.typing import NDArray

from ...weather import Floats
from .nig import NIG

_GRID = 2**16
_TAIL = 1e-14


class Outcomes(NamedTuple):
    """Rising values of an index, and their chances."""

    values: Floats
    chances: Floats

    def mean(self, of: NDArray) -> float:
        """The expectation of something that has a value for each outcome."""
        return float((self.chances * of).sum())  # BLAS would sum in an order set by its threads

    def deviation(self, of: Floats) -> float:
        return float(np.sqrt(self.mean((of - self.mean(of)) ** 2)))

    def quantiles(self, levels: Floats) -> Floats:
        """Interpolated between the middles of the outcomes' chances (Hazen's rule)."""
        return np.interp(levels, np.cumsum(self.chances) - self.chances / 2, self.values)

    def crps(self, actual: float) -> float:
        """The continuous ranked probability score: E|X − actual| − E|X − X′| ÷ 2."""
        below = np.cumsum(self.chances)[:-1]
        spread = (below * (1 - below) * np.diff(self.values)).sum()
        return self.mean(np.abs(self.values - actual)) - float(spread)


class Law(Protocol):
    """A distribution. `size` counts the years or paths behind it."""

    @property
    def size(self) -> int: ...

    @property
    def name(self) -> str: ...

    @property
    def thetas(self) -> tuple[float, float]:
        """The open range of θ for which it can be transformed."""
        ...

    def outcomes(self, theta: float = 0.0) -> Outcomes: ...


@dataclass(frozen=True, eq=False)
class Sample:
    """Equally likely values. The transform weights them by exp(θx)."""

    values: Floats
    name: str = "the sample"

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def thetas(self) -> tuple[float, float]:
        """Beyond it, fewer than √n of the n values would carry the price."""
        spread = np.ptp(self.values)
        if spread == 0:
            return -np.inf, np.inf

        def excess(theta: float) -> float:
            chances = self.outcomes(theta).chances
            return 1 / (chances**2).sum() - np.sqrt(self.size)

        def limit(sign: int) -> float:
            far = next((t for t in sign * 2.0 ** np.arange(40) / spread if excess(t) < 0), None)
            return sign * np.inf if far is None else scipy.optimize.brentq(excess, 0, far)

        return limit(-1), limit(1)

    def outcomes(self, theta: float = 0.0) -> Outcomes:
        values = np.sort(self.values)
        return Outcomes(values, scipy.special.softmax(theta * (values - values[0])))


@dataclass(frozen=True)
class Normal:
    """The transform moves its mean by θσ²."""

    mean: float
    deviation: float
    size: int
    name: str = "a normal distribution"
    thetas: tuple[float, float] = (-np.inf, np.inf)

    def outcomes(self, theta: float = 0.0) -> Outcomes:
        z = np.linspace(-9, 9, _GRID)
        values = self.mean + self.deviation * (theta * self.deviation + z)
        return Outcomes(values, scipy.special.softmax(-z * z / 2))


@dataclass(frozen=True)
class Gamma:
    """`floor` plus a gamma variable, or with the chance `at_floor` nothing."""

    floor: float
    at_floor: float
    shape: float
    scale: float
    size: int
    name: str = "a gamma distribution"

    @property
    def thetas(self) -> tuple[float, float]:
        return -np.inf, 1 / self.scale

    def outcomes(self, theta: float = 0.0) -> Outcomes:
        stretch = 1 / (1 - theta * self.scale)
        with np.errstate(divide="ignore"):
            odds = scipy.special.logit(self.at_floor) - self.shape * np.log(stretch)
        at_floor = scipy.special.expit(odds)
        values = self.floor + np.append(0, self.scale * stretch * self._standard.values)
        return Outcomes(values, np.append(at_floor, (1 - at_floor) * self._standard.chances))

    @cached_property
    def _standard(self) -> Outcomes:
        """At a scale of 1. The grid is dense near 0, where the density may be steep."""
        low = scipy.special.gammaincinv(self.shape, _TAIL)
        high = scipy.special.gammainccinv(self.shape, _TAIL)
        edges = np.linspace(np.sqrt(low), np.sqrt(high), _GRID) ** 2
        chances = np.diff(scipy.special.gammainc(self.shape, edges))
        return Outcomes((edges[:-1] + edges[1:]) / 2, chances / chances.sum())


@dataclass(frozen=True)
class FittedNIG:
    """The transform turns β into β + θ."""

    nig: NIG
    size: int
    name: str = "an NIG distribution"

    @property
    def thetas(self) -> tuple[float, float]:
        return -self.nig.alpha - self.nig.beta, self.nig.alpha - self.nig.beta

    def outcomes(self, theta: float = 0.0) -> Outcomes:
        return Outcomes(*self.nig.esscher(theta).grid())
