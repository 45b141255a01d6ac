"""Random numbers inside compiled operators: SplitMix64 (Steele, Lea and Flood, 2014).

Calling NumPy's generator from compiled code costs more than most operators do with the number.
"""

import numpy as np
from numpy.typing import NDArray

from ..engine.kernel.compiled import inlined
from ..engine.kernel.vector_math import protected_log

RandomState = NDArray[np.uint64]


def state_from(rng: np.random.Generator) -> RandomState:
    """A fresh state, seeded from a stream."""
    return np.array([rng.bit_generator.random_raw()], np.uint64)


@inlined
def random(rng_state: RandomState) -> float:
    """A number in [0, 1)."""
    rng_state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = rng_state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def randrange(rng_state: RandomState, count: int) -> int:
    """A whole number from 0 to count − 1."""
    return int(random(rng_state) * count)


@inlined
def uniform(rng_state: RandomState, low: float, high: float) -> float:
    """A number in [low, high]."""
    return min(low + random(rng_state) * (high - low), high)


@inlined
def normal(rng_state: RandomState) -> float:
    """A standard normal number, by Marsaglia's polar method."""
    while True:
        x, y = 2 * random(rng_state) - 1, 2 * random(rng_state) - 1
        radius = x * x + y * y
        if 0 < radius < 1:
            return x * np.sqrt(-2 * protected_log(np.float32(radius)) / radius)
