"""One population, and the pure step from one of its generations to the next."""

import time
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .archive import Archive
from .history import GenerationStats
from .population import Population, frozen
from .problem import AuxiliaryState, Breeder, Evaluate, Learn, Validate
from .scores import Scores, Work
from .streams import Streams


@dataclass(frozen=True)
class Island:
    """A scored generation, and the best so far, which last got better in `improved`.

    If the problem validates, `chosen` archives each generation's best by its validation error.
    """

    generation: int
    population: Population
    scores: Scores
    archive: Archive
    improved: int
    chosen: Archive | None = None
    learnt: AuxiliaryState = field(default=None, compare=False)

    @property
    def result(self) -> Archive:
        """The best at each size, by validation error if there is one, and what was learnt."""
        return replace(self.chosen or self.archive, learnt=self.learnt)

    def record(self) -> dict[str, Any]:
        """The island as plain data for msgpack."""
        learnt = self.learnt
        return {
            "generation": self.generation,
            "population": self.population.pack(),
            "scores": self.scores.pack(),
            "archive": self.archive.record(),
            "chosen": self.chosen and self.chosen.record(),
            "improved": self.improved,
            "learnt": None if learnt is None else [learnt.shape, learnt.astype("<f8").tobytes()],
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """The inverse of `record`."""
        population, scores = (
            Population.unpack(record["population"]),
            Scores.unpack(record["scores"]),
        )
        archive = Archive.from_record(record["archive"])
        chosen = record["chosen"] and Archive.from_record(record["chosen"])
        if learnt := record.get("learnt"):
            learnt = frozen(np.frombuffer(learnt[1], "<f8").reshape(learnt[0]), np.float64)
        generation, improved = record["generation"], record["improved"]
        return cls(generation, population, scores, archive, improved, chosen, learnt)

    def __reduce__(self) -> tuple[Any, ...]:
        # Between processes an island travels packed, at a third of the size of its arrays.
        return self.from_record, (self.record(),)


def first_generation(
    size: int, breeder: Breeder, evaluate: Evaluate, rng: np.random.Generator
) -> Island:
    """Generation 0."""
    population = breeder.initial(size, rng)
    scores = evaluate(population)
    return Island(0, population, scores, Archive.of(population, scores), improved=0)


def next_generation(
    island: Island, breeder: Breeder, evaluate: Evaluate, rng: np.random.Generator
) -> Island:
    """The next generation: the elite, and children to make up the number."""
    elite, elite_scores = breeder.elite(island.population, island.scores, evaluate)
    places = len(island.population) - len(elite)
    children = breeder.offspring(island.population, island.scores, places, rng)
    population = Population.join([elite, children])
    scores = Scores.join([elite_scores, evaluate(children)])

    generation = island.generation + 1
    archive = island.archive.after(population, scores)
    improved = generation if archive.best_fitness < island.archive.best_fitness else island.improved
    return Island(generation, population, scores, archive, improved, island.chosen, island.learnt)


def validated(island: Island, validate: Validate) -> Island:
    """The island after the best of its generation has been tried on the validation data."""
    best = island.population.take([island.scores.fitness.argmin()])
    if (errors := validate(best)) is None:
        return island
    tried = Archive(best, errors)
    return replace(island, chosen=island.chosen.merged(tried) if island.chosen else tried)


def taught(island: Island, learn: Learn, rng: np.random.Generator) -> Island:
    """The island after its problem has learnt from this generation."""
    learnt = learn(island.learnt, island.population, island.scores, rng)
    return replace(island, learnt=None if learnt is None else frozen(learnt, np.float64))


@dataclass(frozen=True)
class EpochTask:
    """An order to take island `number` to generation `until`. `start` is None before it exists."""

    streams: Streams
    number: int
    size: int
    start: Island | None
    until: int


EpochResult = tuple[Island, list[GenerationStats]]


def run_epoch(
    leg: EpochTask,
    breeder: Breeder,
    evaluate: Evaluate,
    validate: Validate | None = None,
    learn: Learn | None = None,
) -> EpochResult:
    """Run a leg. Where a search is cut into legs makes no difference to it."""
    island, reports = leg.start, []
    while island is None or island.generation < leg.until:
        meter = _Meter(evaluate)
        if island is None:
            island = first_generation(
                leg.size, breeder, meter, leg.streams.generation(leg.number, 0)
            )
        else:
            rng = leg.streams.generation(leg.number, island.generation + 1)
            island = next_generation(island, breeder, meter, rng)
        island = validated(island, validate) if validate else island
        if learn:
            island = taught(island, learn, leg.streams.learning(leg.number, island.generation))
        reports.append(meter.report(leg, island))
    return island, reports


class _Meter:
    """Counts all the evaluations of one generation, the elite's trials too."""

    def __init__(self, evaluate: Evaluate) -> None:
        self._evaluate = evaluate
        self._work = Work()
        self._start = time.perf_counter()

    def __call__(self, population: Population) -> Scores:
        scores = self._evaluate(population)
        self._work += scores.work
        return scores

    def report(self, leg: EpochTask, island: Island) -> GenerationStats:
        fitness = np.sort(island.scores.fitness)
        return GenerationStats(
            member=leg.streams.member,
            island=leg.number,
            generation=island.generation,
            best_fitness=float(fitness[0]),
            median_fitness=float(fitness[(len(fitness) - 1) // 2]),
            best_so_far=island.archive.best_fitness,
            mean_size=len(island.population.symbols) / len(island.population),
            evaluations=self._work.evaluations,
            node_rows=self._work.node_rows,
            node_rows_saved=self._work.node_rows_saved,
            seconds=time.perf_counter() - self._start,
        )
