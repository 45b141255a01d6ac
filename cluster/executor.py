"""One search on Ray actors: shards of a single population, or whole islands."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ..engine import Population, Problem, Scores
from ..engine.executor import LocalExecutor
from ..engine.island import EpochResult, EpochTask
from .connection import Cluster
from .pool.pool import Pool

# A smaller shard costs more to send than to score.
_LEAST_SHARD = 32


class RayExecutor:
    """Breeds and validates a lone island here, and has its shards scored. Sends several out whole.

    Actors keep no state of the search, so whatever one of them loses is simply sent again.
    """

    def __init__(self, local: LocalExecutor, pool: Pool[LocalExecutor]) -> None:
        self._local = local
        self._pool = pool

    def advance(self, legs: Sequence[EpochTask]) -> list[EpochResult]:
        """Run each leg, and return the arrivals in the same order."""
        if len(legs) == 1:
            return [self._local.run_epoch(legs[0], self.evaluate)]
        return self._pool.map(_travel, legs)

    def evaluate(self, population: Population) -> Scores:
        """Score a population in shards of about equal numbers of nodes."""
        count = max(1, min(self._pool.size, len(population) // _LEAST_SHARD))
        load = np.cumsum(population.sizes() + 1)
        cuts = np.searchsorted(load, load[-1:] * np.arange(1, count) // count).tolist()
        spans = pairwise(sorted({0, *cuts, len(population)}))
        shards = [population.span(start, stop).pack() for start, stop in spans]
        return Scores.join([Scores.unpack(packed) for packed in self._pool.map(_score, shards)])


@contextmanager
def ray_executor(
    cluster: Cluster, local: LocalExecutor, make_problem: Callable[[pa.Table], Problem]
) -> Iterator[RayExecutor]:
    """Actors that each build `local`'s problem from its table, as many as the search can use."""
    settings = local.problem.settings
    islands = settings.islands * settings.members
    useful = islands if islands > 1 else settings.population // _LEAST_SHARD
    count = min(cluster.cores, max(useful, 1)) or None
    with cluster.actors(partial(_build, make_problem), local.problem.table, count) as pool:
        yield RayExecutor(local, pool)


def _build(make_problem: Callable[[pa.Table], Problem], table: pa.Table) -> LocalExecutor:
    executor = LocalExecutor(make_problem(table))
    executor.smoke_test()
    return executor


def _score(executor: LocalExecutor, shard: bytes) -> bytes:
    return executor.evaluate(Population.unpack(shard)).pack()


def _travel(executor: LocalExecutor, leg: EpochTask) -> EpochResult:
    return executor.advance([leg])[0]
