"""Iterated racing, after irace (López-Ibáñez, Dubois-Lacoste, Stützle and Birattari, 2011).

It decides from scores alone, so the same scores give the same race, wherever they came from.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...weather import Floats
from .ranking import FIRST_TEST, standing, worse
from .space import Point

ELITES = 3
# A round's allowance is shared out as if each newcomer made this many runs.
_RUNS_EACH = 2 * FIRST_TEST
_LEAST_ROUND = 6 * _RUNS_EACH


@dataclass(eq=False)
class Candidate:
    """One choice of settings. `scores` are those on the first instances.

    The preset has no `point`. One whose settings do not go together has an `error` and no runs.
    """

    round: int
    point: Point | None
    values: dict[str, Any]
    error: str | None = None
    scores: list[float] = field(default_factory=list)
    dropped: bool = False


Propose = Callable[[int, int], list[Candidate]]
"""For a round, up to so many valid newcomers, and the invalid ones that were met on the way."""

Score = Callable[[list[tuple[Candidate, int]]], list[float]]
"""The score of each candidate on the instance of that number."""


@dataclass
class Race:
    """`alive` are still in the race, best first. The preset runs on as a yardstick if dropped."""

    preset: Candidate
    axes: int
    instances: int
    budget: int
    batch: int
    newcomers: list[Candidate] = field(default_factory=list)
    alive: list[Candidate] = field(default_factory=list)
    spent: int = 0

    @property
    def rounds(self) -> int:
        """Those planned: as irace does for a space of this size, or fewer on a small budget."""
        return max(1, min(int(2 + math.log2(self.axes)), self.budget // _LEAST_ROUND))

    def places(self, number: int) -> int:
        """How many newcomers a round can pay for, when its turn has come."""
        each = min(self.instances, _RUNS_EACH)
        return self._allowance(number) // each - (not self.preset.scores)

    def run(self, propose: Propose, score: Score) -> None:
        """Race round after round, and then the final. The winner is the first of `alive`."""
        self.alive = [self.preset]
        for number in itertools.count(1):
            # What quick drops have saved pays for more rounds.
            if number > self.rounds and self.places(number) < ELITES:
                break
            drawn = propose(number, self.places(number))
            self.newcomers += drawn
            if not (valid := [each for each in drawn if not each.error]):
                break
            self.alive += valid
            self._round(self.spent + self._allowance(number), ELITES, score)
            # The preset runs on anyway, so only a test takes it out of the race.
            self.alive = [e for k, e in enumerate(self.alive) if k < ELITES or e is self.preset]
        self._round(self.budget, 1, score)

    def _allowance(self, number: int) -> int:
        """An equal share of what is left, but for what the final can use."""
        unseen = self.instances - max(len(self.preset.scores), FIRST_TEST)
        final = min(self.budget // (self.rounds + 1), (ELITES + 1) * unseen) * (self.rounds > 1)
        return (self.budget - final - self.spent) // max(self.rounds - number + 1, 1)

    def _round(self, limit: int, enough: int, score: Score) -> None:
        """Race until `enough` are left, or the instances run out, or `limit` runs are spent."""
        # An elite keeps its place until the newcomers have seen all the instances that it has.
        elites = [each for each in self.alive if each.scores]
        proven, depth = len(self.preset.scores), 0
        while depth < self.instances and (len(self.alive) > enough or depth < max(proven, 1)):
            further = self._next_depth(depth, limit, proven)
            if further == depth:
                break
            self._bring(self.alive, depth := further, score)
            self._sort(depth)
            for each, is_worse in zip(self.alive, worse(self._table(depth)), strict=True):
                each.dropped = bool(is_worse) and not (each in elites and depth < proven)
            self.alive = [each for each in self.alive if not each.dropped]
        if depth < proven:  # too little is left for all, so the leading newcomers catch up
            for each in list(self.alive):
                if self.spent + self._cost([each], proven) > limit:
                    self.alive.remove(each)
                else:
                    limit -= self._cost([each], proven)
            self._bring(self.alive, proven, score)
            self._sort(proven)

    def _next_depth(self, depth: int, limit: int, proven: int) -> int:
        """Far enough to fill a batch, while leaving what one newcomer needs to catch up."""
        further = depth or FIRST_TEST - 1
        while further < self.instances:
            reserve = max(proven - further - 1, 0) * bool(depth)
            cost = self._cost(self.alive, further + 1)
            if self.spent + cost + reserve > limit:
                break
            depth = further = further + 1
            if cost >= self.batch:
                break
        return depth

    def _cost(self, candidates: list[Candidate], depth: int) -> int:
        return sum(max(depth - len(each.scores), 0) for each in {*candidates, self.preset})

    def _bring(self, candidates: list[Candidate], depth: int, score: Score) -> None:
        runners = dict.fromkeys([*candidates, self.preset])
        wanted = [(each, k) for each in runners for k in range(len(each.scores), depth)]
        for (each, _), value in zip(wanted, score(wanted), strict=True):
            each.scores.append(value)
        self.spent += len(wanted)

    def _table(self, depth: int) -> Floats:
        return np.array([each.scores[:depth] for each in self.alive]).T

    def _sort(self, depth: int) -> None:
        self.alive = [self.alive[k] for k in standing(self._table(depth))]
