"""The weights of each training day: estimated, then accepted or rejected (Algorithms 2 and 3).

Every equation is base + part × factor, where the factor is ω, or 1 ÷ ω to raise a forecast.
Equation 7 is two such stages, one for each of its weights.
"""

import numpy as np
from numpy.typing import NDArray

from ....engine.kernel.compiled import compiled, inlined
from ....operators.random_state import RandomState, state_from
from ....weather import Floats
from .beta import draw_beta, fit_beta
from .settings import Equation

LOWERING, RAISING = range(2)
ALPHA, BETA, IN_USE = range(3)
LEAST, LEAST_RAISING, MOST = 0.001, 0.3, 0.999


def stages(equation: Equation) -> int:
    """The number of weights in an equation."""
    return 2 if equation == 7 else 1


def unit_weights(equation: Equation, rows: int) -> Floats:
    """Weights of exactly 1, as stage × row × direction × (ALPHA, BETA, IN_USE).

    IN_USE says whether any of the last sample erred in that direction on that day.
    """
    weights = np.zeros((stages(equation), rows, 2, 3))
    weights[..., ALPHA] = 1
    return weights


def updated(
    prior: Floats,
    equation: Equation,
    seasonal: Floats,
    routed: Floats,
    actual: Floats,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """The weights after one generation. φ (`seasonal`) and κ (`routed`) are rows × individuals."""
    weights, rng_state, actual = prior.copy(), state_from(rng), actual[:, None]
    total = np.maximum(seasonal + routed, 0)
    raising = total < actual

    def stage(number: int, part: Floats, base: Floats | float) -> Floats:
        factors, sample = np.ones((len(part), 2)), np.empty(part.shape[1])
        wanted, inverts = np.subtract(actual, base, out=np.empty_like(part)), equation != 6
        _update(weights[number], part, wanted, raising, inverts, draws, rng_state, sample, factors)
        return factors

    if equation == 8:
        stage(0, total, 0.0)
    elif equation == 6:
        stage(0, seasonal - routed, routed)
    else:
        factors = stage(0, seasonal, routed)
        stage(1, routed, seasonal * np.where(raising, factors[:, 1:], factors[:, :1]))
    return weights


@inlined
def best_weight(part: float, wanted: float, inverted: bool) -> float:
    """The ω in range that brings part × factor nearest to `wanted`."""
    if inverted:
        return min(max(part / wanted, LEAST_RAISING), MOST) if 0 <= part < wanted else MOST
    return min(max(wanted / part, LEAST), MOST) if part else MOST


@inlined
def draw_factor(a: float, b: float, inverted: bool, rng_state: RandomState) -> float:
    """ω from its beta, or 1 ÷ ω (equation 10)."""
    weight = draw_beta(a, b, rng_state)
    return 1 / max(weight, LEAST_RAISING) if inverted else weight


@compiled
def _update(
    weights: NDArray,
    part: NDArray,
    wanted: NDArray,
    raising: NDArray,
    inverts: bool,
    draws: int,
    rng_state: RandomState,
    sample: NDArray,
    factors: NDArray,
) -> None:
    """Judge a proposal for each day and direction, and write the mean factor of what is kept."""
    for row, direction in np.ndindex(len(part), 2):
        inverted, beta = inverts and direction == RAISING, weights[row, direction]
        count, squares, products = 0, 0.0, 0.0
        for k in range(part.shape[1]):
            if raising[row, k] == (direction == RAISING):
                sample[count] = best_weight(part[row, k], wanted[row, k], inverted)
                squares += part[row, k] * part[row, k]
                products += part[row, k] * wanted[row, k]
                count += 1
        beta[IN_USE] = count > 0
        if count == 0:
            continue
        a, b = fit_beta(sample[:count])
        new_mean, new_square = _moments(a, b, inverted, draws, rng_state)
        mean, square = _moments(beta[ALPHA], beta[BETA], inverted, draws, rng_state)
        # The squared error over all individuals and draws, less the term that no weight moves.
        if squares * new_square - 2 * products * new_mean < squares * square - 2 * products * mean:
            beta[ALPHA], beta[BETA], mean = a, b, new_mean
        factors[row, direction] = mean


@compiled
def _moments(
    a: float, b: float, inverted: bool, draws: int, rng_state: RandomState
) -> tuple[float, float]:
    total = squares = 0.0
    for _ in range(draws):
        factor = draw_factor(a, b, inverted, rng_state)
        total, squares = total + factor, squares + factor * factor
    return total / draws, squares / draws
