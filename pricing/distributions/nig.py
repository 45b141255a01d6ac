"""The normal inverse Gaussian distribution, and its fit by EM."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from ...weather import Floats

MAX_ALPHA = 100.0
"""The cap on α for a standardised sample. Thin tails would drive α to infinity."""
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

        EM converges slowly near the normal limit, so each cycle extrapolates from two steps
        (SQUAREM), and keeps the result only if the likelihood is no lower.
        """
        mean, std = sample.mean(), sample.std()
        z = (sample - mean) / std
        fit, likelihood = cls._start(z), -np.inf
        with np.errstate(all="ignore"):
            for _ in range(_MOST_CYCLES):
                fit, before = fit._cycle(z), likelihood
                if (likelihood := fit.log_density(z).mean()) - before < _TOLERANCE:
                    break
        return fit.scaled(mean, std)

    @property
    def gamma(self) -> float:
        return np.sqrt((self.alpha - self.beta) * (self.alpha + self.beta))

    @property
    def mean(self) -> float:
        return self.mu + self.delta * self.beta / self.gamma

    @property
    def std(self) -> float:
        return self.alpha * np.sqrt(self.delta / self.gamma**3)

    def scaled(self, shift: float, scale: float) -> Self:
        """The distribution of shift + scale × X."""
        mu, delta = shift + scale * self.mu, scale * self.delta
        return type(self)(*map(float, (self.alpha / scale, self.beta / scale, mu, delta)))

    def log_density(self, x: Floats) -> Floats:
        radius = np.hypot(self.delta, x - self.mu)
        exponent = self.delta * self.gamma + self.beta * (x - self.mu) - self.alpha * radius
        bessel = scipy.special.k1e(self.alpha * radius)
        return exponent + np.log(self.alpha * self.delta * bessel / (np.pi * radius))

    def grid(self) -> tuple[Floats, Floats]:
        """Ascending values and their probabilities, dense at the mode and far into both tails."""
        mean, std = self.mean, self.std
        centre = scipy.optimize.minimize_scalar(
            lambda x: -self.log_density(np.array(x)),
            bounds=(min(mean, self.mu) - 1e-9 * std, max(mean, self.mu)),
            options={"xatol": 1e-4 * min(self.delta, std)},
        ).x
        low = mean - 10 * std - 30 / (self.alpha + self.beta)
        high = mean + 10 * std + 30 / (self.alpha - self.beta)
        width = min(self.delta, std)
        first, last = np.arcsinh((np.array([low, high]) - centre) / width)
        steps = np.linspace(first, last, _GRID)
        values = centre + width * np.sinh(steps)
        probabilities = np.exp(self.log_density(values)) * np.cosh(steps)
        return values, probabilities / probabilities.sum()

    @classmethod
    def _start(cls, z: Floats) -> Self:
        """The method of moments. If no NIG has these moments, the kurtosis is raised."""
        skew, excess = np.mean(z**3), np.mean(z**4) - 3
        margin = max(3 * excess - 5 * skew**2, 0.1)
        gamma = 3 / np.sqrt(margin)
        beta = np.clip(skew * gamma**2 / 3, -5 * gamma, 5 * gamma)
        delta = gamma**3 / (beta**2 + gamma**2)
        return cls(np.hypot(beta, gamma), beta, -beta * delta / gamma, delta)

    def _cycle(self, z: Floats) -> Self:
        once = self._step(z)
        twice = once._step(z)
        first = once._coordinates() - self._coordinates()
        curvature = twice._coordinates() - once._coordinates() - first
        step_length = np.linalg.norm(first) / np.linalg.norm(curvature)
        likelihood = twice.log_density(z).mean()
        while 1 < step_length < np.inf:
            ahead = self._coordinates() + 2 * step_length * first + step_length**2 * curvature
            extrapolated = self._at(ahead)._step(z)
            if extrapolated.log_density(z).mean() >= likelihood:
                return extrapolated
            step_length /= 4
        return twice if np.isfinite(likelihood) else self

    def _step(self, z: Floats) -> Self:
        """One step of EM on a sample of mean 0. The hidden variable is each value's variance."""
        radius = np.hypot(self.delta, z - self.mu)
        ratio = scipy.special.k0e(self.alpha * radius) / scipy.special.k1e(self.alpha * radius)
        variance = np.mean(radius / self.alpha * ratio)
        precisions = self.alpha / radius * ratio + 2 / radius**2
        precision = precisions.mean()
        delta = np.sqrt(1 / (precision - 1 / variance))
        gamma, beta = delta / variance, np.mean(z * precisions) / (1 - variance * precision)
        if (alpha := np.hypot(gamma, beta)) > MAX_ALPHA:
            gamma, beta, delta = (each * MAX_ALPHA / alpha for each in (gamma, beta, delta))
        return type(self)(np.hypot(gamma, beta), beta, -beta * variance, delta)

    def _coordinates(self) -> Floats:
        """Skew, tail weight and spread, along which the likelihood's ridge is nearly straight."""
        shape = np.log(self.delta * self.gamma)
        return np.array([np.arcsinh(self.beta / self.gamma), shape, np.log(self.std)])

    @classmethod
    def _at(cls, coordinates: Floats) -> Self:
        skew, shape, std = coordinates[0], *np.exp(coordinates[1:])
        gamma = np.cosh(skew) * np.sqrt(shape) / std
        beta, delta = gamma * np.sinh(skew), shape / gamma
        return cls(np.hypot(gamma, beta), beta, -beta * delta / gamma, delta)
