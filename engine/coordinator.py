"""The search: generations on every island, migration between them, and the limits that end it."""

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .archive import Archive
from .executor import Executor
from .history import History, MigrationRecord
from .hypervolume import Point, default_reference, hypervolume
from .island import EpochTask, Island
from .objectives import stop_at
from .population import Population
from .scores import Scores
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
    def signs(self) -> tuple[int, ...]:
        """1 for each objective that the problem minimises, and −1 for each that it maximises."""
        return self.islands[0].signs

    @property
    def reference(self) -> Point | None:
        """The hypervolume's reference point, minimised. A default waits for a feasible front."""
        return self.islands[0].reference

    @property
    def best_fitness(self) -> float:
        """The best feasible so far, minimised; with several members, the mean of their bests."""
        return sum(each.archive.best_feasible for each in self._leaders()) / self.members

    @property
    def violation(self) -> float:
        """The least violation so far. Above 0, nothing feasible has been seen."""
        return min(island.archive.violation for island in self.islands)

    @property
    def hypervolume(self) -> float:
        """That of all the islands' archives together, or 0 with one objective."""
        if self.reference is None:
            return 0.0
        scores = Scores.join([island.archive.scores for island in self.islands])
        return hypervolume(scores, self.reference)

    @property
    def stalled(self) -> int:
        """Generations since any member's best, or any island's front, last improved."""
        counted = self.islands if len(self.signs) > 1 else self._leaders()
        return self.generation - max(island.improved for island in counted)

    def has_reached(self, fitness: float) -> bool:
        """Whether every member has a feasible individual this good, in the problem's own sign."""
        goal = fitness * self.signs[0]
        return all(each.archive.best_feasible <= goal for each in self._leaders())

    def of_member(self, member: int) -> tuple[Island, ...]:
        """One member's islands."""
        count = len(self.islands) // self.members
        return self.islands[member * count : (member + 1) * count]

    def archive(self, member: int = 0) -> Archive:
        """A member's archive: by validation error if there is one, else by fitness."""
        islands = self.of_member(member)
        best_island = min(islands, key=lambda island: (island.result.standing, island.improved))
        return replace(_merged(islands), learnt=best_island.learnt)

    def front(self) -> Archive:
        """The archive of all members together."""
        return _merged(self.islands)

    def _leaders(self) -> list[Island]:
        """For each member, the island that first found its best."""
        return [
            min(self.of_member(member), key=lambda each: (each.archive.standing, each.improved))
            for member in range(self.members)
        ]


def _merged(islands: Sequence[Island]) -> Archive:
    return functools.reduce(Archive.merged, (island.result for island in islands))


@dataclass(frozen=True)
class Event:
    """A new state, and what happened since the one before."""

    state: State
    news: History


Goal = Callable[[State], str | None]
"""A problem's own reading of `stop_at` and the like. It names the setting that a state meets."""


def search(
    settings: SearchSettings,
    streams: Streams,
    executor: Executor,
    migrate: Migrate,
    state: State | None = None,
    goal: Goal | None = None,
    first: Sequence[Population] = (),
) -> Iterator[Event]:
    """Evolve from `state`, each island's `first` individuals, or nothing, up to a limit.

    The caller may stop at any event and go on from its state later, with the same result.
    """
    while state is None or not limit_reached(settings, state, goal):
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
                given = first[len(tasks)] if first and not state else None
                tasks.append(EpochTask(own, number, settings.population, island, until, given))
        advanced, reports = zip(*executor.advance(tasks), strict=True)

        seconds = (state.seconds if state else 0) + time.perf_counter() - start
        state = State(advanced, seconds, settings.members)
        by_generation = [report for row in zip(*reports, strict=True) for report in row]
        event = Event(state, History(by_generation, moves))
        if _lacks_reference(state):
            event = _with_default_reference(event)
            state = event.state
        yield event


def _lacks_reference(state: State) -> bool:
    return len(state.signs) > 1 and state.reference is None


def _with_default_reference(event: Event) -> Event:
    """Give all islands one reference point, in the first generation with a feasible individual."""
    islands = event.state.islands
    fronts = [island.archive.scores for island in islands]
    reference = default_reference([island.scores for island in islands], fronts)
    reports = [
        replace(report, hypervolume=hypervolume(front, reference))
        for report, front in zip(event.news.reports, fronts, strict=True)
    ]
    islands = tuple(replace(island, reference=reference) for island in islands)
    return Event(replace(event.state, islands=islands), History(reports, event.news.moves))


def limit_reached(settings: SearchSettings, state: State, goal: Goal | None = None) -> str | None:
    """The name of the setting that ends the search at this state, if one does."""
    if state.generation >= settings.generations:
        return "generations"
    # Between migrations, timing decides where an epoch ends, and it must not decide the result.
    synchronised = len(state.islands) == 1 or _migration_follows(settings, state.generation)
    if synchronised and (met := goal(state) if goal else _fitness_reached(settings, state)):
        return met
    if settings.max_stall is not None and synchronised and state.stalled >= settings.max_stall:
        return "max_stall"
    if settings.max_seconds is not None and state.seconds >= settings.max_seconds:
        return "max_seconds"
    return None


def _fitness_reached(settings: SearchSettings, state: State) -> str | None:
    fitness = stop_at(settings)
    return "stop_at" if fitness is not None and state.has_reached(fitness) else None


def _migration_follows(settings: SearchSettings, generation: int) -> bool:
    return generation > 0 and generation % settings.migration_interval == 0


def _next_stop(settings: SearchSettings, state: State) -> int:
    if len(state.islands) == 1 or _lacks_reference(state):
        return state.generation + 1
    seconds = min(_EPOCH_SECONDS, (settings.max_seconds or np.inf) - state.seconds)
    stride = max(1, int(seconds * (state.generation + 1) / max(state.seconds, 1e-9)))
    migration = (state.generation // settings.migration_interval + 1) * settings.migration_interval
    return min(state.generation + stride, migration, settings.generations)
