"""Whether standardised residuals look like independent standard normal noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...storage.arrays import Floats


@dataclass(frozen=True)
class Diagnostics:
    """Moments, and two tests. A small p speaks against normality (`ks`) or independence.

    `deviation` is the standard deviation. A normal distribution has a `kurtosis` of 3.
    """

    count: int
    mean: float
    deviation: float
    skewness: float
    kurtosis: float
    ks: float
    ks_p: float
    ljung_box: float
    ljung_box_lags: int
    ljung_box_p: float

    @classmethod
    def of(cls, residuals: Floats, lags: int = 20) -> Self:
        """Diagnose the residuals of consecutive days. NaN marks a day without one."""
        from scipy import special

        known = np.sort(residuals[~np.isnan(residuals)])
        count, centred = len(known), known - known.mean()
        below, steps = special.ndtr(known), np.arange(count + 1) / count
        ks = max((steps[1:] - below).max(), (below - steps[:-1]).max())
        # A missing day keeps its place, so that each product is of days the right distance apart.
        series, distances = np.nan_to_num(residuals - known.mean()), np.arange(1, lags + 1)
        products = np.array([(series[k:] * series[:-k]).sum() for k in distances])
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.mean(centred**2)
            correlations = products / (count * variance)
            ljung_box = count * (count + 2) * (correlations**2 / (count - distances)).sum()
            return cls(
                count=count,
                mean=float(known.mean()),
                deviation=float(known.std(ddof=1)),
                skewness=float(np.mean(centred**3) / variance**1.5),
                kurtosis=float(np.mean(centred**4) / variance**2),
                ks=float(ks),
                ks_p=float(special.kolmogorov(ks * np.sqrt(count))),
                ljung_box=float(ljung_box),
                ljung_box_lags=lags,
                ljung_box_p=float(special.chdtrc(lags, ljung_box)),
            )
