"""Choosing parents."""

import numpy as np
from numpy.typing import NDArray

from ..engine.kernel.compiled import compiled
from ..engine.population import Floats, Positions, frozen
from .random_state import RandomState, randrange, state_from


def tournament(fitness: Floats, count: int, size: int, rng: np.random.Generator) -> Positions:
    """The winners of `count` tournaments, each the lowest of `size` drawn with replacement.

    NaN counts as the worst fitness.
    """
    winners = np.empty(count, np.int64)
    _tournaments(frozen(fitness, np.float64), size, state_from(rng), winners)
    return winners


@compiled
def _tournaments(fitness: NDArray, size: int, rng_state: RandomState, winners: NDArray) -> None:
    for k in range(len(winners)):
        winner = randrange(rng_state, len(fitness))
        best = fitness[winner] if fitness[winner] < np.inf else np.inf
        for _ in range(size - 1):
            entrant = randrange(rng_state, len(fitness))
            # Arithmetic is faster here than a branch, which would often be mispredicted.
            winner += (entrant - winner) * (fitness[entrant] < best)
            best = fitness[entrant] if fitness[entrant] < best else best
        winners[k] = winner
