"""One population, and the pure step from one of its generations to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..runtime.errors import InputError
from .archive import Archive
from .history import GenerationStats
from .hypervolume import Point
from .population import Population, frozen
from .problem import AuxiliaryState
from .scores import Scores
from .strategy import Evaluate, Generation, Strategy, StrategyState
from .streams import Streams

_LEAST_ARCHIVE_LIMIT = 100


@dataclass(frozen=True)
class Island:
    """A scored generation, and the archive, whose best last improved in generation `improved`.

    If the problem validates, `chosen` archives each generation's best by its validation error.
    `learnt` is the auxiliary state that `Problem.learn` updates, and `state` is the strategy's.
    `signs` turn the objectives, and the hypervolume's `reference` point, to the problem's own sign.
    """

    generation: int
    population: Population
    scores: Scores
    archive: Archive
    improved: int
    chosen: Archive | None = None
    learnt: AuxiliaryState = field(default=None, compare=False)
    state: StrategyState = field(default_factory=dict, compare=False)
    signs: tuple[int, ...] = (1,)
    reference: Point | None = None

    @property
    def archive_limit(self) -> int:
        """The most individuals on an archived front of several objectives."""
        return max(len(self.population), _LEAST_ARCHIVE_LIMIT)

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
            "state": {k: [v.dtype.str, v.shape, v.tobytes()] for k, v in self.state.items()},
            "signs": self.signs,
            "reference": self.reference,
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
        state = {
            name: np.frombuffer(content, kind).reshape(shape)
            for name, (kind, shape, content) in record.get("state", {}).items()
        }
        reference = tuple(record.get("reference") or ()) or None
        rest = chosen, learnt, state, tuple(record.get("signs", (1,))), reference
        return cls(generation, population, scores, archive, improved, *rest)

    def __reduce__(self) -> tuple[Any, ...]:
        # An island is sent between processes in packed form, a third of the size of its arrays.
        return self.from_record, (self.record(),)


def first_generation(
    size: int,
    strategy: Strategy,
    evaluate: Evaluate,
    rng: np.random.Generator,
    first: Population | None = None,
) -> Island:
    """Generation 0. Individuals that are given `first` take the places of new ones."""
    match strategy.start(size, rng):
        case (Population() as population, state):
            if first is not None:
                population = Population.join([first, population]).span(0, len(population))
            scores = evaluate(population)
            archive = Archive.of(population, scores)
            return Island(0, population, scores, archive, 0, state=_frozen(state))
    raise InputError(
        f"{type(strategy).__name__}.start must return a Population and a dict of its state. "
        "genome.from_values makes a Population from arrays."
    )


def next_generation(
    island: Island, strategy: Strategy, evaluate: Evaluate, rng: np.random.Generator
) -> Island:
    """One step of the strategy, and the archive after it."""
    now = Generation(island.population, island.scores, island.state)
    now, tried, tried_scores = strategy.step(now, evaluate, rng)
    _check_survivors(now, type(strategy).__name__)
    generation = island.generation + 1
    archive = island.archive.after(tried, tried_scores, island.archive_limit)
    improved = generation if archive.improves_on(island.archive) else island.improved
    kept = island.chosen, island.learnt, _frozen(now.state), island.signs, island.reference
    return Island(generation, now.population, now.scores, archive, improved, *kept)


def _check_survivors(told: object, name: str) -> None:
    match told:
        case Generation(Population() as population, Scores() as scores):
            if not 0 < len(population) == len(scores):
                raise InputError(
                    f"{name} kept {len(population)} individuals and {len(scores)} scores. Keep at "
                    "least one individual, and the scores of each."
                )
        case _:
            raise InputError(f"{name}.tell must return Generation(population, scores, state).")


def _frozen(state: object) -> StrategyState:
    """Read-only arrays, so that a strategy sees the same whether or not they were stored."""
    if not isinstance(state, Mapping):
        raise InputError("A strategy's state must be a dict of arrays, which may be empty.")
    arrays = {name: np.asarray(value) for name, value in state.items()}
    for name, array in arrays.items():
        if not isinstance(name, str) or array.dtype.kind not in "biuf":
            raise InputError(
                f"A strategy's state must be arrays of numbers by name, unlike {name!r}."
            )
    return {name: frozen(array, array.dtype).reshape(array.shape) for name, array in arrays.items()}


@dataclass(frozen=True)
class EpochTask:
    """Evolve island `number` from `start` up to generation `until`.

    A new island has no `start`, but may have `first` individuals from an earlier search.
    """

    streams: Streams
    number: int
    size: int
    start: Island | None
    until: int
    first: Population | None = None


EpochResult = tuple[Island, list[GenerationStats]]
