"""One population, and the pure step from one of its generations to the next."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .archive import Archive
from .history import GenerationStats
from .population import Population, frozen
from .problem import AuxiliaryState, Breeder, Evaluate
from .scores import Scores
from .streams import Streams


@dataclass(frozen=True)
class Island:
    """A scored generation, and the archive, whose best last improved in generation `improved`.

    If the problem validates, `chosen` archives each generation's best by its validation error.
    `learnt` is the auxiliary state that `Problem.learn` updates.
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
        """The best at each size, by validation error if there is one, with the auxiliary state."""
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
        population = Population.unpack(record["population"])
        scores, archive = Scores.unpack(record["scores"]), Archive.from_record(record["archive"])
        chosen = record["chosen"] and Archive.from_record(record["chosen"])
        if learnt := record.get("learnt"):
            learnt = frozen(np.frombuffer(learnt[1], "<f8").reshape(learnt[0]), np.float64)
        generation, improved = record["generation"], record["improved"]
        return cls(generation, population, scores, archive, improved, chosen, learnt)

    def __reduce__(self) -> tuple[Any, ...]:
        # An island is sent between processes in packed form, a third of the size of its arrays.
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
    """The next generation: the elite, and enough children to fill the population."""
    elite, elite_scores = breeder.elite(island.population, island.scores, evaluate)
    count = len(island.population) - len(elite)
    children = breeder.offspring(island.population, island.scores, count, rng)
    population = Population.join([elite, children])
    scores = Scores.join([elite_scores, evaluate(children)])

    generation = island.generation + 1
    archive = island.archive.after(population, scores)
    improved = generation if archive.best_fitness < island.archive.best_fitness else island.improved
    return Island(generation, population, scores, archive, improved, island.chosen, island.learnt)


@dataclass(frozen=True)
class EpochTask:
    """Evolve island `number` from `start` up to generation `until`. A new island has no `start`."""

    streams: Streams
    number: int
    size: int
    start: Island | None
    until: int


EpochResult = tuple[Island, list[GenerationStats]]
