"""The normal inverse Gaussian distribution: its fit by EM, and its Esscher transform."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from ...weather import Floats

MOST_STEEP = 100.0
"""The cap on α, in units of the sample's deviation. A thin-tailed sample would drive it to ∞."""
_TOLERANCE, _MOST_CYCLES = 1e-9, 300  # on the mean log-likelihood
_GRID = 2**16


@dataclass(frozen=True)
class NIG:
    """Steepness α, skew β with |β| < α, location μ and scale δ."""

    alpha: float
    beta: float
    mu: float
    delta: float

    @classmethod
    def fit(cls, sample: Floats) -> Self:
        """Maximum likelihood by the EM of Karlis (2002). The sample must not be all equal.

        EM crawls near the normal limit, so each cycle extrapolates two steps (SQUAREM) and keeps
        that only if the likelihood gains by it.
        """
        mean, deviation = sample.mean(), sample.std()
        z = (sample - mean) / deviation
        fit, likelihood = cls._start(z), -np.inf
        with np.errstate(all="ignore"):
            for _ in range(_MOST_CYCLES):
                fit, before = fit._cycle(z), likelihood
                if (likelihood := fit.log_density(z).mean()) - before < _TOLERANCE:
                    break
        return fit.scaled(mean, deviation)

    @property
    def gamma(self) -> float:
        return np.sqrt((self.alpha - self.beta) * (self.alpha + self.beta))

    @property
    def mean(self) -> float:
        return self.mu + self.delta * self.beta / self.gamma

    @property
    def deviation(self) -> float:
        return self.alpha * np.sqrt(self.delta / self.gamma**3)

    def scaled(self, shift: float, scale: float) -> Self:
        """The distribution of shift + scale × X."""
        mu, delta = shift + scale * self.mu, scale * self.delta
        return type(self)(*map(float, (self.alpha / scale, self.beta / scale, mu, delta)))

    def esscher(self, theta: float) -> Self:
        """The density times exp(θx), normalised. It takes |β + θ| < α."""
        return replace(self, beta=self.beta + theta)

    def log_density(self, x: Floats) -> Floats:
        radius = np.hypot(self.delta, x - self.mu)
        exponent = self.delta * self.gamma + self.beta * (x - self.mu) - self.alpha * radius
        bessel = scipy.special.k1e(self.alpha * radius)
        return exponent + np.log(self.alpha * self.delta * bessel / (np.pi * radius))

    def grid(self) -> tuple[Floats, Floats]:
        """Rising values and their chances: dense at the mode, and far enough out for any tail."""
        mean, deviation = self.mean, self.deviation
        centre = scipy.optimize.minimize_scalar(
            lambda x: -self.log_density(np.array(x)),
            bounds=(min(mean, self.mu) - 1e-9 * deviation, max(mean, self.mu)),
            options={"xatol": 1e-4 * min(self.delta, deviation)},
        ).x
        low = mean - 10 * deviation - 30 / (self.alpha + self.beta)
        high = mean + 10 * deviation + 30 / (self.alpha - self.beta)
        width = min(self.delta, deviation)
        first, last = np.arcsinh((np.array([low, high]) - centre) / width)
        steps = np.linspace(first, last, _GRID)
        values = centre + width * np.sinh(steps)
        chances = np.exp(self.log_density(values)) * np.cosh(steps)
        return values, chances / chances.sum()

    @classmethod
    def _start(cls, z: Floats) -> Self:
        """From the moments. Where no NIG has them, the kurtosis is raised until one does."""
        skew, excess = np.mean(z**3), np.mean(z**4) - 3
        room = max(3 * excess - 5 * skew**2, 0.1)
        gamma = 3 / np.sqrt(room)
        beta = np.clip(skew * gamma**2 / 3, -5 * gamma, 5 * gamma)
        delta = gamma**3 / (beta**2 + gamma**2)
        return cls(np.hypot(beta, gamma), beta, -beta * delta / gamma, delta)

    def _cycle(self, z: Floats) -> Self:
        once = self._step(z)
        twice = once._step(z)
        first = once._coordinates() - self._coordinates()
        bend = twice._coordinates() - once._coordinates() - first
        reach = np.linalg.norm(first) / np.linalg.norm(bend)
        safe = twice.log_density(z).mean()
        while 1 < reach < np.inf:
            leap = self._at(self._coordinates() + 2 * reach * first + reach**2 * bend)._step(z)
            if leap.log_density(z).mean() >= safe:
                return leap
            reach /= 4
        return twice if np.isfinite(safe) else self

    def _step(self, z: Floats) -> Self:
        """One step of EM on a sample of mean 0. The hidden variable is each value's variance."""
        radius = np.hypot(self.delta, z - self.mu)
        ratio = scipy.special.k0e(self.alpha * radius) / scipy.special.k1e(self.alpha * radius)
        variance = np.mean(radius / self.alpha * ratio)
        precisions = self.alpha / radius * ratio + 2 / radius**2
        precision = precisions.mean()
        delta = np.sqrt(1 / (precision - 1 / variance))
        gamma, beta = delta / variance, np.mean(z * precisions) / (1 - variance * precision)
        if (alpha := np.hypot(gamma, beta)) > MOST_STEEP:
            gamma, beta, delta = (each * MOST_STEEP / alpha for each in (gamma, beta, delta))
        return type(self)(np.hypot(gamma, beta), beta, -beta * variance, delta)

    def _coordinates(self) -> Floats:
        """Skew, tail weight and spread, along which the likelihood's ridge is nearly straight."""
        shape = np.log(self.delta * self.gamma)
        return np.array([np.arcsinh(self.beta / self.gamma), shape, np.log(self.deviation)])

    @classmethod
    def _at(cls, coordinates: Floats) -> Self:
        skew, shape, deviation = coordinates[0], *np.exp(coordinates[1:])
        gamma = np.cosh(skew) * np.sqrt(shape) / deviation
        beta, delta = gamma * np.sinh(skew), shape / gamma
        return cls(np.hypot(gamma, beta), beta, -beta * delta / gamma, delta)
