"""Iterated racing, after irace (López-Ibáñez, Dubois-Lacoste, Stützle and Birattari, 2011).

It decides from scores alone, so the same scores give the same race, wherever they came from.
The order and the tests are F-Race's (Birattari, Stützle, Paquete and Varrentrapp, 2002). Their
`scores` have a row for each instance and a column for each candidate. Lower is better, and a failed
run is infinite.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...weather import Floats
from .space import Point

FIRST_TEST = 5  # the instances that a candidate runs on before it can be dropped
ALPHA = 0.05
ELITES = 3
# A round's budget is divided as if each new candidate made this many runs.
_RUNS_EACH = 2 * FIRST_TEST
_MIN_ROUND_RUNS = 6 * _RUNS_EACH


@dataclass(eq=False)
class Configuration:
    """One choice of settings. `scores` are those on the first instances.

    The preset has no `point`. One whose settings do not go together has an `error` and no runs.
    """

    round: int
    point: Point | None
    values: dict[str, Any]
    error: str | None = None
    scores: list[float] = field(default_factory=list)
    dropped: bool = False


Propose = Callable[[int, int], list[Configuration]]
"""For a round, up to so many valid newcomers, and the invalid ones that were drawn with them."""

Score = Callable[[list[tuple[Configuration, int]]], list[float]]
"""The score of each candidate on the instance of that number."""


@dataclass
class Race:
    """`alive` are still in the race, best first. A dropped preset still runs, for comparison.

    A `depth` is a number of instances: at depth 5, a candidate has scores on the first five.
    """

    preset: Configuration
    axes: int
    instances: int
    budget: int
    batch: int
    newcomers: list[Configuration] = field(default_factory=list)
    alive: list[Configuration] = field(default_factory=list)
    spent: int = 0

    @property
    def rounds(self) -> int:
        """The planned rounds: irace's number for this many axes, or fewer on a small budget."""
        return max(1, min(int(2 + math.log2(self.axes)), self.budget // _MIN_ROUND_RUNS))

    def places(self, number: int) -> int:
        """How many new candidates the round that is about to start has the budget for."""
        each = min(self.instances, _RUNS_EACH)
        return self._round_budget(number) // each - (not self.preset.scores)

    def run(self, propose: Propose, score: Score) -> None:
        """Race round after round, and then the final. The winner is the first of `alive`."""
        self.alive = [self.preset]
        for number in itertools.count(1):
            # Runs that were saved by dropping candidates early are used for further rounds.
            if number > self.rounds and self.places(number) < ELITES:
                break
            drawn = propose(number, self.places(number))
            self.newcomers += drawn
            if not (valid := [each for each in drawn if not each.error]):
                break
            self.alive += valid
            self._round(self.spent + self._round_budget(number), ELITES, score)
            # The preset is run anyway, so it leaves the race only when a test drops it.
            self.alive = [e for k, e in enumerate(self.alive) if k < ELITES or e is self.preset]
        self._round(self.budget, 1, score)

    def _round_budget(self, number: int) -> int:
        """An equal share of the remaining runs, after setting some aside for the final."""
        unused = self.instances - max(len(self.preset.scores), FIRST_TEST)
        final = min(self.budget // (self.rounds + 1), (ELITES + 1) * unused)
        if self.rounds == 1:
            final = 0
        return (self.budget - final - self.spent) // max(self.rounds - number + 1, 1)

    def _round(self, limit: int, survivors: int, score: Score) -> None:
        """Race until `survivors` are left, or the instances run out, or `limit` runs are spent."""
        # An elite keeps its place until the newcomers have seen all the instances that it has.
        elites = [each for each in self.alive if each.scores]
        elite_depth, depth = len(self.preset.scores), 0
        while depth < self.instances and (
            len(self.alive) > survivors or depth < max(elite_depth, 1)
        ):
            further = self._next_depth(depth, limit, elite_depth)
            if further == depth:
                break
            self._score_up_to(self.alive, depth := further, score)
            self._sort(depth)
            for each, is_worse in zip(self.alive, worse(self._table(depth)), strict=True):
                each.dropped = bool(is_worse) and not (each in elites and depth < elite_depth)
            self.alive = [each for each in self.alive if not each.dropped]
        if depth < elite_depth:  # too few runs are left, so only the best newcomers catch up
            for each in list(self.alive):
                if self.spent + self._cost([each], elite_depth) > limit:
                    self.alive.remove(each)
                else:
                    limit -= self._cost([each], elite_depth)
            self._score_up_to(self.alive, elite_depth, score)
            self._sort(elite_depth)

    def _next_depth(self, depth: int, limit: int, elite_depth: int) -> int:
        """Enough instances to fill a batch, leaving runs for one newcomer to catch up."""
        further = depth or FIRST_TEST - 1
        while further < self.instances:
            reserve = max(elite_depth - further - 1, 0) if depth else 0
            cost = self._cost(self.alive, further + 1)
            if self.spent + cost + reserve > limit:
                break
            depth = further = further + 1
            if cost >= self.batch:
                break
        return depth

    def _cost(self, candidates: list[Configuration], depth: int) -> int:
        return sum(max(depth - len(each.scores), 0) for each in {*candidates, self.preset})

    def _score_up_to(self, candidates: list[Configuration], depth: int, score: Score) -> None:
        runners = dict.fromkeys([*candidates, self.preset])
        wanted = [(each, k) for each in runners for k in range(len(each.scores), depth)]
        for (each, _), value in zip(wanted, score(wanted), strict=True):
            each.scores.append(value)
        self.spent += len(wanted)

    def _table(self, depth: int) -> Floats:
        return np.array([each.scores[:depth] for each in self.alive]).T

    def _sort(self, depth: int) -> None:
        self.alive = [self.alive[k] for k in best_first(self._table(depth))]


def best_first(scores: Floats) -> list[int]:
    """The columns from best to worst: by failures, mean rank, mean score, and then as they came."""
    failed = np.isinf(scores)
    totals = np.where(failed, 0, scores).sum(axis=0)
    ranks = stats.rankdata(scores, axis=1).sum(axis=0)
    return np.lexsort((totals, ranks, failed.sum(axis=0))).tolist()


def worse(scores: Floats) -> NDArray[np.bool_]:
    """Which columns a paired test finds worse than the best.

    It is Friedman's test and then Conover's comparisons, or for two columns Wilcoxon's.
    """
    (n, k), best = scores.shape, best_first(scores)[0]
    if (scores == scores[:, :1]).all():
        return np.zeros(k, bool)
    if k == 2:
        other, ours = scores.clip(max=1e300)[:, [1 - best, best]].T
        gaps = (other - ours)[other != ours]
        p = stats.wilcoxon(gaps, alternative="greater").pvalue  # pyright: ignore[reportAttributeAccessIssue]
        return (np.arange(2) != best) & (p < ALPHA / 2)
    if not stats.friedmanchisquare(*scores.T).pvalue < ALPHA:
        return np.zeros(k, bool)
    ranks = stats.rankdata(scores, axis=1)
    sums, freedom = ranks.sum(axis=0), (n - 1) * (k - 1)
    spread = np.sqrt(2 * (n * (ranks**2).sum() - (sums**2).sum()) / freedom)
    return sums - sums[best] > stats.t.ppf(1 - ALPHA / 2, freedom) * spread
