"""The search: generations on every island, migration between them, and the limits that end it."""

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .archive import Archive
from .executor import Executor
from .history import History, MigrationRecord
from .island import EpochTask, Island
from .settings import SearchSettings
from .streams import Streams

# Islands report back about this often, so that progress, checkpoints and Ctrl-C need not wait
# for a distant migration.
_EPOCH_SECONDS = 2.0

Migrate = Callable[
    [Sequence[Island], np.random.Generator], tuple[Sequence[Island], list[MigrationRecord]]
]
"""Exchanges individuals between islands, and returns the new islands and a log of the moves."""


@dataclass(frozen=True)
class State:
    """All islands at one generation, before any migration that follows it.

    The first bagged member's islands come first, then the second's, and so on.
    """

    islands: tuple[Island, ...]
    seconds: float
    members: int = 1

    @property
    def generation(self) -> int:
        return self.islands[0].generation

    @property
    def best_fitness(self) -> float:
        """The best so far; with several members, the mean of their bests."""
        return sum(fitness for fitness, _ in self._bests()) / self.members

    @property
    def stalled(self) -> int:
        """Generations since the best fitness of any member last improved."""
        return self.generation - max(found for _, found in self._bests())

    def of_member(self, member: int) -> tuple[Island, ...]:
        """One member's islands."""
        count = len(self.islands) // self.members
        return self.islands[member * count : (member + 1) * count]

    def archive(self, member: int = 0) -> Archive:
        """A member's best at each size: by validation error if there is one, else by fitness."""
        islands = self.of_member(member)
        best_island = min(islands, key=lambda island: (island.result.best_fitness, island.improved))
        merged = functools.reduce(Archive.merged, (island.result for island in islands))
        return replace(merged, learnt=best_island.learnt)

    def _bests(self) -> list[tuple[float, int]]:
        return [
            min((island.archive.best_fitness, island.improved) for island in self.of_member(member))
            for member in range(self.members)
        ]


@dataclass(frozen=True)
class Event:
    """A new state, and what happened since the one before."""

    state: State
    news: History


def search(
    settings: SearchSettings,
    streams: Streams,
    executor: Executor,
    migrate: Migrate,
    state: State | None = None,
) -> Iterator[Event]:
    """Evolve from `state`, or from nothing, until a limit is reached.

    The caller may stop at any event and go on from its state later, with the same result.
    """
    while state is None or not limit_reached(settings, state):
        start = time.perf_counter()
        until = _next_stop(settings, state) if state else 0
        tasks, moves = [], []
        for member in range(settings.members):
            own = replace(streams, member=member)
            islands = state.of_member(member) if state else ()
            if state and settings.islands > 1 and _migration_follows(settings, state.generation):
                islands, moved = migrate(islands, own.migration(state.generation))
                moves += [replace(move, member=member) for move in moved]
            for number, island in enumerate(islands or [None] * settings.islands):
                tasks.append(EpochTask(own, number, settings.population, island, until))
        advanced, reports = zip(*executor.advance(tasks), strict=True)

        seconds = (state.seconds if state else 0) + time.perf_counter() - start
        state = State(advanced, seconds, settings.members)
        by_generation = [report for row in zip(*reports, strict=True) for report in row]
        yield Event(state, History(by_generation, moves))


def limit_reached(settings: SearchSettings, state: State) -> str | None:
    """The name of the setting that ends the search at this state, if one does."""
    if state.generation >= settings.generations:
        return "generations"
    # Between migrations, timing decides where an epoch ends, and it must not decide the result.
    synchronised = len(state.islands) == 1 or _migration_follows(settings, state.generation)
    if settings.max_stall is not None and synchronised and state.stalled >= settings.max_stall:
        return "max_stall"
    if settings.max_seconds is not None and state.seconds >= settings.max_seconds:
        return "max_seconds"
    return None


def _migration_follows(settings: SearchSettings, generation: int) -> bool:
    return generation > 0 and generation % settings.migration_interval == 0


def _next_stop(settings: SearchSettings, state: State) -> int:
    if len(state.islands) == 1:
        return state.generation + 1
    seconds = min(_EPOCH_SECONDS, (settings.max_seconds or np.inf) - state.seconds)
    stride = max(1, int(seconds * (state.generation + 1) / max(state.seconds, 1e-9)))
    migration = (state.generation // settings.migration_interval + 1) * settings.migration_interval
    return min(state.generation + stride, migration, settings.generations)
