"""Linear scaling (Keijzer, 2003): the least-squares slope and intercept of a tree's output.

A search needs only the error that the line leaves, which compiled code finds from sums over the
rows. `slope_and_intercept` gives the line itself, for a finished model.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .compiled import inlined

FLAT = 1e-8
"""A float32 output counts as constant if its variance is below this share of its mean square."""


@inlined
def explained_by_slope(rows: float, f: float, ff: float, fy: float, y: float) -> float:
    """The part of Σy² that the slope explains, from the sums of f, f², fy and y."""
    variance, covariance = ff - f * f / rows, fy - f * y / rows
    return covariance * covariance / variance if variance > FLAT * ff else 0.0


@inlined
def squared_error(
    rows: float, f: float, ff: float, fy: float, y: float, yy: float, scaling: bool
) -> float:
    """Σ(f − y)² from the sums of f, f², fy, y and y². With `scaling`, f is scaled first."""
    if not ff < np.inf:
        return np.inf
    if not scaling:
        return max(ff - 2 * fy + yy, 0.0)
    return max(yy - y * y / rows - explained_by_slope(rows, f, ff, fy, y), 0.0)


def slope_and_intercept(
    output: NDArray[np.float64], target: NDArray[np.float64], *, from_kernel: bool = True
) -> tuple[float, float]:
    """The least-squares line. Its slope is 0 if the output varies no more than rounding does.

    The kernel's outputs have float32's range and precision, and are summed in row order. Other
    outputs have float64's, so they are standardised first, because their squares could overflow.
    """
    total = ordered_sum if from_kernel else np.sum
    mean, target_mean = (float(total(values)) / len(values) for values in (output, target))
    centred, slope = output - mean, 0.0
    if from_kernel and (squares := ordered_sum(centred**2)) > FLAT * ordered_sum(output**2):
        slope = ordered_sum(centred * target) / squares
    elif not from_kernel and 1e-12 * rms(output) < (std := rms(centred)) < math.inf:
        slope = float(np.mean(centred / std * (target - target_mean))) / std
    return slope, target_mean - slope * mean if slope else target_mean


def ordered_sum(values: NDArray[np.number]) -> float:
    """The sum from first to last, which does not depend on the processor's vector width."""
    return float(np.cumsum(values, dtype=np.float64)[-1]) if len(values) else 0.0


def rms(values: NDArray[np.float64]) -> float:
    """The root mean square, computed without overflow. It is infinite if a value is not finite."""
    largest = float(np.abs(values).max())
    if not 0 < largest < math.inf:
        return math.inf if largest else 0.0
    return largest * math.sqrt(np.mean(np.square(values / largest)))
