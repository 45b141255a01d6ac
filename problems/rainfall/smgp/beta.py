"""Beta distributions: fitting by maximum likelihood, and drawing.

They use no C maths library, so that every processor accepts and rejects the same weights.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ....engine.kernel.compiled import compiled, inlined
from ....engine.kernel.intrinsics import float64_bits, float64_from_bits
from ....engine.kernel.vector_math import protected_log, protected_pow
from ....operators.random_state import RandomState, random

MOST_CONCENTRATED = 1e6
"""α + β for a sample that is all but equal, whose likelihood has no maximum."""

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LN2 = math.log(2)
_NEWTON_STEPS, _SETTLED = 100, 1e-9


@compiled
def fit_beta(sample: NDArray[np.float64]) -> tuple[float, float]:
    """α and β for one or more values inside (0, 1), by Newton's method from their moments."""
    count = len(sample)
    mean = variance = mean_log = mean_log_rest = 0.0
    for value in sample:
        mean += value / count
    for value in sample:
        variance += (value - mean) * (value - mean) / count
        mean_log += _log(value) / count
        mean_log_rest += _log(1 - value) / count
    if variance * (MOST_CONCENTRATED + 1) <= mean * (1 - mean):
        return mean * MOST_CONCENTRATED, (1 - mean) * MOST_CONCENTRATED

    concentration = mean * (1 - mean) / variance - 1
    a, b = mean * concentration, (1 - mean) * concentration
    for _ in range(_NEWTON_STEPS):
        (psi_a, slope_a), (psi_b, slope_b), (psi, slope) = _psi(a), _psi(b), _psi(a + b)
        gain_a, gain_b = mean_log - psi_a + psi, mean_log_rest - psi_b + psi
        determinant = slope_a * slope_b - slope * (slope_a + slope_b)
        step_a = ((slope_b - slope) * gain_a + slope * gain_b) / determinant
        step_b = ((slope_a - slope) * gain_b + slope * gain_a) / determinant
        share = 1 / max(1.0, -1.25 * step_a / a, -1.25 * step_b / b)  # both stay positive
        a, b = a + share * step_a, b + share * step_b
        if abs(step_a) < _SETTLED * a and abs(step_b) < _SETTLED * b:
            break
    return a, b


@inlined
def draw_beta(a: float, b: float, rng_state: RandomState) -> float:
    """A beta variate, from two gamma variates. A β of 0 is the point mass at 1."""
    if b == 0:
        return 1.0
    x = y = 0.0
    while x == 0 or y == 0:
        first, second = _normal_pair(rng_state)
        x = x if x else _try_gamma(a, first, rng_state)
        y = y if y else _try_gamma(b, second, rng_state)
    return x / (x + y)


@inlined
def _normal_pair(rng_state: RandomState) -> tuple[float, float]:
    while True:
        x, y = 2 * random(rng_state) - 1, 2 * random(rng_state) - 1
        radius = x * x + y * y
        if 0 < radius < 1:
            scale = np.sqrt(-2 * protected_log(np.float32(radius)) / radius)
            return x * scale, y * scale


@inlined
def _try_gamma(shape: float, z: float, rng_state: RandomState) -> float:
    """A gamma variate from a normal one, or 0 if it is rejected (Marsaglia and Tsang, 2000)."""
    d = (shape + 1 if shape < 1 else shape) - 1 / 3
    root = 1 + z / np.sqrt(9 * d)
    cube, u = root * root * root, random(rng_state)
    if root <= 0:
        return 0.0
    if u >= 1 - 0.0331 * (z * z) * (z * z) and _log(u) >= z * z / 2 + d * (1 - cube + _log(cube)):
        return 0.0
    if shape < 1:
        boost = protected_pow(np.float32(random(rng_state)), np.float32(1 / shape))
        return max(d * cube * boost, 1e-300)
    return d * cube


@inlined
def _log(x: float) -> float:
    """ln x to float64's precision, for a positive x, by the series of 2 artanh."""
    bits = float64_bits(x)
    k = (bits - _SQRT_HALF_BITS) >> 52
    m = float64_from_bits(bits - (k << 52))
    s = (m - 1) / (m + 1)
    series = 0.0
    for n in range(21, 0, -2):
        series = series * (s * s) + 2 / n
    return k * _LN2 + s * series


@inlined
def _psi(x: float) -> tuple[float, float]:
    """The digamma function and its slope: recurrences up to 12, then asymptotic series."""
    value = slope = 0.0
    while x < 12:
        value, slope, x = value - 1 / x, slope + 1 / (x * x), x + 1
    r = 1 / (x * x)
    tail = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    slope_tail = r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r * (1 / 30 - r * 5 / 66))))
    return value + _log(x) - 0.5 / x - tail, slope + (1 + 0.5 / x + slope_tail) / x
