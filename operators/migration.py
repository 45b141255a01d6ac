"""Migration between islands: who is linked, who leaves, and whose places they take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..engine import Population, Scores, SearchSettings
from ..engine.history import MigrationRecord
from ..engine.island import Island

Positions = NDArray[np.int64]
Link = tuple[int, int]  # source, destination
Choice = Callable[[Scores, int, np.random.Generator], Positions]


def _ring(count: int, rng: np.random.Generator) -> list[Link]:
    return [(source, (source + 1) % count) for source in range(count)]


def _full(count: int, rng: np.random.Generator) -> list[Link]:
    return [(source, to) for source in range(count) for to in range(count) if source != to]


def _random_links(count: int, rng: np.random.Generator) -> list[Link]:
    hops = 1 + (rng.random(count) * (count - 1)).astype(np.int64)
    return [(source, (source + int(hop)) % count) for source, hop in enumerate(hops)]


def _best(scores: Scores, count: int, rng: np.random.Generator) -> Positions:
    return scores.ranking()[:count]


def _worst(scores: Scores, count: int, rng: np.random.Generator) -> Positions:
    return scores.ranking()[::-1][:count]


def _any(scores: Scores, count: int, rng: np.random.Generator) -> Positions:
    return np.argsort(rng.random(len(scores)), kind="stable")[:count]


def _duel_winners(scores: Scores, count: int, rng: np.random.Generator) -> Positions:
    first, second = _any(scores, 2 * count, rng).reshape(2, count)
    return np.where(scores.fitness[second] < scores.fitness[first], second, first)


def _any_but_the_best(scores: Scores, count: int, rng: np.random.Generator) -> Positions:
    drawn = _any(scores, count + 1, rng)
    return drawn[drawn != scores.fitness.argmin()][:count]


TOPOLOGIES = {"ring": _ring, "full": _full, "random": _random_links}
EMIGRANTS: dict[str, Choice] = {"best": _best, "tournament": _duel_winners, "random": _any}
REPLACEMENTS: dict[str, Choice] = {"worst": _worst, "random": _any_but_the_best}


@dataclass(frozen=True)
class Migration:
    """All islands send at once, so that no migrant travels two links in one exchange.

    Migrants take at most half of an island's places. Where more arrive, the best are let in.
    """

    settings: SearchSettings

    def __call__(
        self, islands: Sequence[Island], rng: np.random.Generator
    ) -> tuple[list[Island], list[MigrationRecord]]:
        places = self.settings.population // 2
        count = min(self.settings.migrants, places)
        if count == 0:
            return list(islands), []
        links = TOPOLOGIES[self.settings.topology](len(islands), rng)
        chosen = [EMIGRANTS[self.settings.emigrants](each.scores, count, rng) for each in islands]
        groups = [each.population.take(who) for each, who in zip(islands, chosen, strict=True)]
        scores = [each.scores.take(who) for each, who in zip(islands, chosen, strict=True)]

        senders: list[list[int]] = [[] for _ in islands]
        for source, destination in links:
            senders[destination].append(source)
        settled, moves = list(islands), []
        for destination, sources in enumerate(senders):
            if not sources:
                continue
            offered = Scores.join([scores[source] for source in sources])
            admitted = offered.ranking()[:places]
            newcomers = Population.join([groups[source] for source in sources]).take(admitted)
            host = islands[destination]
            settled[destination] = self._settle(host, newcomers, offered.take(admitted), rng)
            counts = np.bincount(admitted // count, minlength=len(sources)).tolist()
            moves += [
                MigrationRecord(
                    host.generation, source, destination, n, float(scores[source].fitness.min())
                )
                for source, n in zip(sources, counts, strict=True)
                if n
            ]
        return settled, moves

    def _settle(
        self, host: Island, newcomers: Population, scores: Scores, rng: np.random.Generator
    ) -> Island:
        ousted = REPLACEMENTS[self.settings.replacement](host.scores, len(newcomers), rng)
        seats = np.arange(len(host.population))
        seats[ousted] = len(host.population) + np.arange(len(newcomers))
        return replace(
            host,
            population=Population.join([host.population, newcomers]).take(seats),
            scores=Scores.join([host.scores, scores]).take(seats),
        )
