"""Parameters that follow the seasons as truncated Fourier series, fitted by maximum likelihood."""

from collections.abc import Callable, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from ....weather import Floats
from ....weather.seasons import YEAR, added_harmonics, annual_harmonics

MAX_HARMONICS = 12
_LIMIT = 20.0  # of a logit or a logarithm: no probability is 0 or 1, and nothing overflows
_MAX_MOVE = 6.0  # how far a weight may move from its start, where the likelihood has no peak
_PRIOR_CONSTANT = 3.0
_DECIMALS = 5
_TERMS = np.array([np.ones(YEAR), *annual_harmonics(np.arange(YEAR), MAX_HARMONICS)])

YearDays = NDArray[np.int64]
Likelihood = Callable[[Floats], tuple[float, Floats]]
"""From parameters × days of the year to the log-likelihood, and its gradient in that shape."""


def _whole_harmonics(weights: tuple[float, ...]) -> tuple[float, ...]:
    if len(weights) % 2 == 0:
        raise ValueError("a series has a constant, then a pair of weights for each harmonic")
    return weights


Series = Annotated[
    tuple[Annotated[float, Field(ge=-100, le=100)], ...],
    Field(max_length=1 + 2 * MAX_HARMONICS),
    AfterValidator(_whole_harmonics),
]
"""A constant, then the weights of cos(a), sin(a), cos(2a) and so on."""


class SeriesFit(NamedTuple):
    """A series for each parameter, and Akaike's criterion of them all."""

    series: tuple[Series, ...]
    aic: float


def over_the_year(*series: Series) -> Floats:
    """Each series on each day of the year."""
    curves = [(_TERMS[: len(each)] * np.array(each)[:, None]).sum(axis=0) for each in series]
    return np.clip(curves, -_LIMIT, _LIMIT)


def formula(series: Series) -> str:
    """The series as text, where `a` is the angle of the day in its year."""
    return f"{series[0]:.4g}{added_harmonics(series[1:], '.3g')}"


def fit_series(
    likelihood: Likelihood, constants: Sequence[float], harmonics: Sequence[int], prior: float
) -> SeriesFit:
    """Fit a series of `harmonics` for each parameter, starting from these constants.

    A weak normal prior, with the standard deviation `prior` for the harmonics, keeps the weights
    finite where a season has no rain. AIC is computed from the likelihood alone.
    """
    from scipy.optimize import Bounds, minimize

    terms = _TERMS[: 1 + 2 * max(harmonics)]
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
        penalty_gradient = precision * (values - start)
        return (penalty_gradient * (values - start)).sum() / 2 - value, penalty_gradient - gradient

    bounds = Bounds(start - _MAX_MOVE, start + _MAX_MOVE)  # pyright: ignore[reportArgumentType]
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds)
    value, _ = at(found.x.round(_DECIMALS) + 0.0)
    series = tuple(tuple(row[used].tolist()) for row, used in zip(weights, free, strict=True))
    return SeriesFit(series, 2 * len(start) - 2 * value)
