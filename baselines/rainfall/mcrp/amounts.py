"""How much falls on a wet day: a gamma or a mixed exponential that follows the seasons."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from ....weather import Floats
from ....weather.schema import StrictModel
from ....weather.seasons import YEAR
from .fourier import Likelihood, Series, SeriesFit, YearDays, fit_series, formula, over_the_year

_PRIOR = 1.0
_DAYS_A_WEIGHT = 10
_TRACE_MM = 0.1  # the mean amount where no day was wet


class GammaAmounts(StrictModel):
    """A gamma distribution, by the logarithms of its shape and its mean in mm."""

    name: Literal["gamma"] = "gamma"
    log_shape: Series
    log_mean: Series

    @classmethod
    def fit(cls, days: YearDays, amounts: Floats, harmonics: int) -> tuple[Self, float]:
        """The distribution with the least AIC, and that AIC."""
        from scipy.special import digamma, gammaln

        count, total, logs = (np.bincount(days, x, YEAR) for x in (None, amounts, np.log(amounts)))

        def likelihood(curves: Floats) -> tuple[float, Floats]:
            shape, mean = np.exp(curves)
            log_rate = curves[0] - curves[1]
            kernel = count * log_rate + logs - total / mean
            value = (shape * kernel - logs - count * gammaln(shape)).sum()
            slopes = [kernel + count * (1 - digamma(shape)), total / mean - count]
            return value, shape * np.array(slopes)

        fit = _best(likelihood, [0.0, _log_mean(amounts)], harmonics, len(days))
        return cls(log_shape=fit.series[0], log_mean=fit.series[1]), fit.aic

    @property
    def means(self) -> Floats:
        """The mean on each day of the year."""
        return self._curves[1]

    def draw(self, days: YearDays, rng: np.random.Generator) -> Floats:
        """An amount for each of these days."""
        shape, mean = self._curves[:, days]
        return rng.gamma(shape, mean / shape)

    def formulas(self) -> list[str]:
        """The parameters as text."""
        return [f"log shape = {formula(self.log_shape)}", f"log mean = {formula(self.log_mean)}"]

    @cached_property
    def _curves(self) -> Floats:
        return np.exp(over_the_year(self.log_shape, self.log_mean))


class MixedExponentialAmounts(StrictModel):
    """An exponential of light rain or one of heavy rain, by their means in mm."""

    name: Literal["mixed-exponential"] = "mixed-exponential"
    logit_light: Series
    log_light: Series
    log_heavy: Series

    @classmethod
    def fit(cls, days: YearDays, amounts: Floats, harmonics: int) -> tuple[Self, float]:
        """The distribution with the least AIC, and that AIC."""

        def likelihood(curves: Floats) -> tuple[float, Floats]:
            logit, log_means = curves[0, days], curves[1:, days]
            log_shares = -np.log1p(np.exp([-logit, logit]))
            ratios = amounts * np.exp(-log_means)
            parts = log_shares - log_means - ratios
            both = np.logaddexp(parts[0], parts[1])
            responsibilities = np.exp(parts - both)
            share_slope = responsibilities[0] - np.exp(log_shares[0])
            slopes = [share_slope, *(responsibilities * (ratios - 1))]
            return both.sum(), np.array([np.bincount(days, x, YEAR) for x in slopes], np.float64)

        overall = _log_mean(amounts)
        fit = _best(likelihood, [0.0, overall - 1.2, overall + 0.5], harmonics, len(days))
        share, light, heavy = fit.series
        return cls(logit_light=share, log_light=light, log_heavy=heavy), fit.aic

    @property
    def means(self) -> Floats:
        """The mean on each day of the year."""
        share, light, heavy = self._curves
        return share * light + (1 - share) * heavy

    def draw(self, days: YearDays, rng: np.random.Generator) -> Floats:
        """An amount for each of these days."""
        share, light, heavy = self._curves[:, days]
        return rng.exponential(np.where(rng.random(len(days)) < share, light, heavy))

    def formulas(self) -> list[str]:
        """The parameters as text."""
        return [
            f"logit P(light) = {formula(self.logit_light)}",
            f"log light mean = {formula(self.log_light)}",
            f"log heavy mean = {formula(self.log_heavy)}",
        ]

    @cached_property
    def _curves(self) -> Floats:
        odds, light, heavy = np.exp(over_the_year(self.logit_light, self.log_light, self.log_heavy))
        return np.array([odds / (1 + odds), light, heavy])


Amounts = Annotated[GammaAmounts | MixedExponentialAmounts, Field(discriminator="name")]
FAMILIES = {"gamma": GammaAmounts, "mixed-exponential": MixedExponentialAmounts}


def _log_mean(amounts: Floats) -> float:
    return math.log(amounts.mean() if len(amounts) else _TRACE_MM)


def _best(likelihood: Likelihood, constants: list[float], most: int, wet_days: int) -> SeriesFit:
    """The fit with the least AIC. The shape has no harmonics, or as many as each mean."""
    means = len(constants) - 1
    choices = [[0] * (1 + means)]
    for count in range(1, most + 1):
        for harmonics in ([0] + [count] * means, [count] * (1 + means)):
            if _DAYS_A_WEIGHT * (len(harmonics) + 2 * sum(harmonics)) <= wet_days:
                choices.append(harmonics)
    fits = (fit_series(likelihood, constants, harmonics, _PRIOR) for harmonics in choices)
    return min(fits, key=lambda fit: fit.aic)
