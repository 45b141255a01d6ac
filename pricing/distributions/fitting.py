"""Choosing and fitting a distribution to past years or to paths."""

from typing import Literal

import numpy as np
import scipy

from ...runtime.errors import InputError
from ...weather import Floats
from .families import Distribution, FittedNIG, Gamma, Normal, Sample
from .nig import NIG

DistributionName = Literal["normal", "gamma", "nig"]

_LEAST_FOR_NIG = 100
_MOST_FITTED = 20_000
_LARGEST_MISFIT = 0.03  # a Kolmogorov-Smirnov distance; for a small sample, its 1% level applies
_MOST_AT_FLOOR = 0.01
_FAR_FROM_FLOOR = 3  # standard deviations


def fit_distribution(
    values: Floats, floor: float, kind: DistributionName | None, skewed: bool
) -> Distribution:
    """Index modelling. By default gamma for a `skewed` index or one near its floor, else normal."""
    mean, std, above = values.mean(), values.std(ddof=1), values[values > floor] - floor
    if kind == "gamma" and floor == -np.inf:
        raise InputError("A gamma distribution suits rain and degree days. Choose normal or nig.")
    if kind is None:
        kind = "gamma" if skewed or mean - floor < _FAR_FROM_FLOOR * std else "normal"
    if len(np.unique((above if kind == "gamma" else values).round(9))) < 3:
        return Sample(values, "the years themselves, as too few differ for a fit")
    if kind == "normal":
        return Normal(mean, std, len(values))
    if kind == "nig":
        return FittedNIG(NIG.fit(values), len(values))
    gap = max(np.log(above.mean()) - np.log(above).mean(), 1e-8)
    shape = scipy.optimize.brentq(
        lambda k: np.log(k) - scipy.special.digamma(k) - gap, 0.4 / gap, 1.1 / gap
    )
    return Gamma(floor, 1 - len(above) / len(values), shape, above.mean() / shape, len(values))


def choose_tiltable(distribution: Distribution, floor: float) -> tuple[Distribution, str]:
    """The distribution to apply the Esscher transform to, and a sentence that says which."""
    if not isinstance(distribution, Sample):
        return distribution, f"The Esscher transform is applied to {distribution.name}."
    values = np.sort(distribution.values)
    if distribution.size < _LEAST_FOR_NIG:
        reason = f"{distribution.size} values are too few for an NIG fit"
    elif (share := np.mean(values <= floor + 1e-9)) > _MOST_AT_FLOOR:
        reason = f"{share:.0%} of the outcomes lie at the index's least value, which no NIG fits"
    elif np.ptp(values) < 1e-9:
        reason = "All outcomes are equal"
    else:
        nig = FittedNIG(NIG.fit(distribution.values[:_MOST_FITTED]), distribution.size)
        grid = nig.discretised()
        probabilities = np.interp(values, grid.values, np.cumsum(grid.probabilities))
        ranks = (np.arange(distribution.size) + 0.5) / distribution.size
        misfit, impossible = np.abs(probabilities - ranks).max(), grid.mean(grid.values < floor)
        allowed = max(_LARGEST_MISFIT, 1.63 / np.sqrt(distribution.size))
        if misfit <= allowed and impossible <= _MOST_AT_FLOOR:
            about = ", ".join(f"{name} {value:.4g}" for name, value in vars(nig.nig).items())
            return nig, f"The Esscher transform is applied to an NIG fit: {about}."
        reason = (
            f"The NIG fit is poor (Kolmogorov-Smirnov distance {misfit:.3f}, and {impossible:.1%} "
            "of it on impossible values)"
        )
    return distribution, f"{reason}, so the Esscher transform weights the sample itself."
