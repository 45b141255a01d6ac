"""From runs to one score for each data set and model, on the periods that all models have."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, Self

from ...runtime.errors import InputError
from ..grouping import group_by
from .measures import Measure
from .run_scores import RunScores, Score, ScoreTable

_DIGITS = 12  # so that the rounding of a mean breaks no tie


class ComparedModel(NamedTuple):
    """A model, by the mean over its seeds or by the seed that trained best."""

    model: str
    best_seed: bool


class ScoredPeriod(NamedTuple):
    """The smallest part of a data set with a score: a test period, a contract or an index."""

    station: str
    test: str
    contract: str
    facets: tuple[tuple[str, str], ...]

    def data_set(self, by: str) -> str:
        """The name of the data set that it is pooled into."""
        period = {"station": "", "period": self.test, "contract": self.contract or self.test}[by]
        facets = (f"{value}m" if key == "months" else value for key, value in self.facets)
        return " ".join(filter(None, (self.station, period, *facets)))


@dataclass(frozen=True)
class ScoreMatrix:
    """Scores by model, part and seed.

    `parts` are those that every model has. For each other part, `left_out` names the models that
    lack it. Models with no score at all are `unscored`, and cause no part to be left out.
    """

    measure: Measure
    scores: dict[str, dict[ScoredPeriod, dict[str, Score]]]
    parts: list[ScoredPeriod]
    left_out: dict[ScoredPeriod, list[str]]
    unscored: list[str]

    @classmethod
    def of(cls, table: ScoreTable, models: Mapping[str, ComparedModel]) -> Self:
        """Arrange the scores of the given models."""
        scores = {name: _scores(table, each) for name, each in models.items()}
        unscored = [name for name, found in scores.items() if not found]
        scores = {name: found for name, found in scores.items() if found}
        known = dict.fromkeys(_part(run, score) for run in table.runs for score in run.scores)
        begun = {(part.station, part.test) for part in known}
        places = dict.fromkeys((run.station, run.test) for run in table.runs)
        known |= {ScoredPeriod(*place, "", ()): None for place in places if place not in begun}
        lacking = {part: [name for name in scores if part not in scores[name]] for part in known}
        parts = [part for part, names in lacking.items() if scores and not names]
        left_out = {part: names for part, names in lacking.items() if names}
        return cls(table.measure, scores, parts, left_out, unscored)

    def grouped(self, by: str) -> dict[str, list[ScoredPeriod]]:
        """The parts of each data set."""
        return group_by(self.parts, lambda part: part.data_set(by))

    def stations(self) -> dict[str, list[ScoredPeriod]]:
        """The parts of each station."""
        return group_by(self.parts, lambda part: part.station)

    def mean(self, model: str, part: ScoredPeriod) -> Score:
        """The mean over seeds."""
        found = self.scores[model][part].values()
        value, baseline, weight = map(fmean, zip(*(score[:3] for score in found), strict=True))
        return Score(value, baseline, weight)

    def score(self, model: str, parts: list[ScoredPeriod]) -> float:
        """The mean over seeds of each part, pooled."""
        return self._pooled([self.mean(model, part) for part in parts])

    def by_seed(self, model: str, parts: list[ScoredPeriod]) -> list[float]:
        """The pooled score of each seed that has all the parts."""
        found = [self.scores[model][part] for part in parts]
        seeds = [seed for seed in found[0] if all(seed in each for each in found)]
        return [self._pooled([each[seed] for each in found]) for seed in seeds]

    def _pooled(self, scores: list[Score]) -> float:
        pooled = self.measure.pool([s.value for s in scores], [s.weight for s in scores])
        return float(f"{pooled:.{_DIGITS}g}")


def _part(run: RunScores, score: Score) -> ScoredPeriod:
    return ScoredPeriod(run.station, run.test, score.contract, score.facets)


def _scores(table: ScoreTable, compared: ComparedModel) -> dict[ScoredPeriod, dict[str, Score]]:
    runs = [run for run in table.runs if run.model == compared.model and run.scores]
    found: dict[ScoredPeriod, dict[str, Score]] = defaultdict(dict)
    for run in _best_seeds(table, runs) if compared.best_seed else runs:
        for score in run.scores:
            if not math.isnan(score.value):
                found[_part(run, score)][run.seed] = score
    return dict(found)


def _best_seeds(table: ScoreTable, runs: list[RunScores]) -> list[RunScores]:
    """Choose for each test period apart, since later training years include the earlier tests."""
    chosen = []
    for group in group_by(runs, lambda run: (run.station, run.test)).values():
        trained = [run for run in group if not math.isnan(run.training_error)]
        # In a sweep, a model with no training error is the same for all seeds: take the first.
        if not trained and len(group) > 1 and not table.from_sweep:
            raise InputError(
                f"{table.source} has no training error of {group[0].model!r} on "
                f"{group[0].station!r} to choose a seed by. Give one row a run, with the columns "
                "dataset, model, seed, train_error and the score."
            )
        chosen.append(min(trained, key=lambda run: run.training_error, default=group[0]))
    return chosen
