"""Parameters that follow the seasons as truncated Fourier series, fitted by maximum likelihood."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from ....weather import Days, Floats
from ....weather.seasons import YEAR, day_number

MAX_HARMONICS = 12
_LIMIT = 20.0  # of a logit or a logarithm: no chance is 0 or 1, and nothing overflows
_REACH = 6.0  # how far a weight may move from its start, where the likelihood has no peak
_PRIOR_CONSTANT = 3.0
_DECIMALS = 5

YearDays = NDArray[np.int64]
Likelihood = Callable[[Floats], tuple[float, Floats]]
"""From parameters × days of the year to the log-likelihood, and its gradient in that shape."""


def _whole_waves(weights: tuple[float, ...]) -> tuple[float, ...]:
    if len(weights) % 2 == 0:
        raise ValueError("a series has a constant, then a pair of weights for each harmonic")
    return weights


Series = Annotated[
    tuple[Annotated[float, Field(ge=-100, le=100)], ...],
    Field(max_length=1 + 2 * MAX_HARMONICS),
    AfterValidator(_whole_waves),
]
"""A constant, then the weights of cos(a), sin(a), cos(2a) and so on."""


class Fit(NamedTuple):
    """A series for each parameter, and Akaike's criterion of them all."""

    series: tuple[Series, ...]
    aic: float


def day_of_year(days: Days) -> YearDays:
    """From 0 to 364. 29 February repeats the 28th."""
    return day_number(days) % YEAR


def over_the_year(*series: Series) -> Floats:
    """Each series on each day of the year."""
    curves = [(_terms()[: len(each)] * np.array(each)[:, None]).sum(axis=0) for each in series]
    return np.clip(curves, -_LIMIT, _LIMIT)


def formula(series: Series) -> str:
    """The series as text, where `a` is the angle of the day in its year."""
    angles = ["a", *(f"{k}*a" for k in range(2, MAX_HARMONICS + 1))]
    terms = (f"{wave}({angle})" for angle in angles for wave in ("cos", "sin"))
    return f"{series[0]:.4g}" + "".join(
        f" {'-' if weight < 0 else '+'} {abs(weight):.3g}*{term}"
        for weight, term in zip(series[1:], terms, strict=False)
    )


def most_likely(
    likelihood: Likelihood, constants: Sequence[float], harmonics: Sequence[int], prior: float
) -> Fit:
    """Fit a series of `harmonics` for each parameter, from these constants and no waves.

    A weak normal prior, of deviation `prior` on the waves, keeps the weights finite where a season
    has no rain. The criterion is of the likelihood alone.
    """
    from scipy.optimize import Bounds, minimize

    terms = _terms()[: 1 + 2 * max(harmonics)]
    free = np.arange(len(terms)) <= 2 * np.array(harmonics)[:, None]
    weights = np.zeros(free.shape)
    weights[:, 0] = constants
    start = weights[free]
    precision = np.where(np.nonzero(free)[1] == 0, _PRIOR_CONSTANT, prior) ** -2.0

    def at(values: Floats) -> tuple[float, Floats]:
        weights[free] = values
        # einsum, because the sums of BLAS can depend on its number of threads.
        value, slopes = likelihood(np.einsum("pt,td->pd", weights, terms).clip(-_LIMIT, _LIMIT))
        return value, np.einsum("pd,td->pt", slopes, terms)[free]

    def cost(values: Floats) -> tuple[float, Floats]:
        value, gradient = at(values)
        pull = precision * (values - start)
        return (pull * (values - start)).sum() / 2 - value, pull - gradient

    bounds = Bounds(start - _REACH, start + _REACH)  # pyright: ignore[reportArgumentType]
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds)
    value, _ = at(found.x.round(_DECIMALS) + 0.0)
    series = tuple(tuple(row[used].tolist()) for row, used in zip(weights, free, strict=True))
    return Fit(series, 2 * len(start) - 2 * value)


@cache
def _terms() -> Floats:
    angles = 2 * np.pi * np.arange(YEAR) / YEAR
    waves = [wave(k * angles) for k in range(1, MAX_HARMONICS + 1) for wave in (np.cos, np.sin)]
    # Rounded far above the last bits, in which maths libraries differ.
    return np.array([np.ones(YEAR), *waves]).round(9)
