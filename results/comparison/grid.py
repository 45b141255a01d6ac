"""From trials to one score for each data set and model, on the periods that all models have."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, Self

from ...runtime.errors import InputError
from .measures import Measure
from .trials import RunScores, Score, ScoreTable

_DIGITS = 12  # so that the rounding of a mean breaks no tie


class ComparedModel(NamedTuple):
    """A model, by the mean over its seeds or by the seed that trained best."""

    model: str
    best_seed: bool


class Part(NamedTuple):
    """The least that is scored: a test period or a contract, or an index of a test period."""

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
class Grid:
    """Scores by contender, part and seed.

    `parts` are those that every contender has, and `left_out` names who lacks each other one.
    `unscored` are the contenders without any score, which do not count in that.
    """

    measure: Measure
    scores: dict[str, dict[Part, dict[str, Score]]]
    parts: list[Part]
    left_out: dict[Part, list[str]]
    unscored: list[str]

    @classmethod
    def of(cls, evidence: ScoreTable, contenders: Mapping[str, ComparedModel]) -> Self:
        """Lay the trials out."""
        scores = {name: _scores(evidence, each) for name, each in contenders.items()}
        unscored = [name for name, found in scores.items() if not found]
        scores = {name: found for name, found in scores.items() if found}
        known = dict.fromkeys(_part(t, score) for t in evidence.trials for score in t.scores)
        begun = {(part.station, part.test) for part in known}
        places = dict.fromkeys((trial.station, trial.test) for trial in evidence.trials)
        known |= {Part(*place, "", ()): None for place in places if place not in begun}
        lacking = {part: [name for name in scores if part not in scores[name]] for part in known}
        parts = [part for part, names in lacking.items() if scores and not names]
        return cls(
            evidence.measure, scores, parts, {p: n for p, n in lacking.items() if n}, unscored
        )

    def grouped(self, by: str) -> dict[str, list[Part]]:
        """The parts of each data set."""
        groups: dict[str, list[Part]] = defaultdict(list)
        for part in self.parts:
            groups[part.data_set(by)].append(part)
        return dict(groups)

    def stations(self) -> dict[str, list[Part]]:
        """The parts of each station."""
        groups: dict[str, list[Part]] = defaultdict(list)
        for part in self.parts:
            groups[part.station].append(part)
        return dict(groups)

    def mean(self, model: str, part: Part) -> Score:
        """The mean over seeds."""
        found = self.scores[model][part].values()
        value, baseline, weight = map(fmean, zip(*(score[:3] for score in found), strict=True))
        return Score(value, baseline, weight)

    def score(self, model: str, parts: list[Part]) -> float:
        """The mean over seeds of each part, pooled."""
        return self._pooled([self.mean(model, part) for part in parts])

    def by_seed(self, model: str, parts: list[Part]) -> list[float]:
        """The pooled score of each seed that has all the parts."""
        found = [self.scores[model][part] for part in parts]
        seeds = [seed for seed in found[0] if all(seed in each for each in found)]
        return [self._pooled([each[seed] for each in found]) for seed in seeds]

    def _pooled(self, scores: list[Score]) -> float:
        pooled = self.measure.pool([s.value for s in scores], [s.weight for s in scores])
        return float(f"{pooled:.{_DIGITS}g}")


def _part(trial: RunScores, score: Score) -> Part:
    return Part(trial.station, trial.test, score.contract, score.facets)


def _scores(evidence: ScoreTable, contender: ComparedModel) -> dict[Part, dict[str, Score]]:
    trials = [t for t in evidence.trials if t.model == contender.model and t.scores]
    found: dict[Part, dict[str, Score]] = defaultdict(dict)
    for trial in _trained_best(evidence, trials) if contender.best_seed else trials:
        for score in trial.scores:
            if not math.isnan(score.value):
                found[_part(trial, score)][trial.seed] = score
    return dict(found)


def _trained_best(evidence: ScoreTable, trials: list[RunScores]) -> list[RunScores]:
    """Each test period chooses for itself: a later one's training years hold the earlier tests."""
    groups: dict[tuple[str, str], list[RunScores]] = defaultdict(list)
    for trial in trials:
        groups[trial.station, trial.test].append(trial)
    chosen = []
    for group in groups.values():
        trained = [trial for trial in group if not math.isnan(trial.training_error)]
        # In a sweep, a model without one learns nothing from its seed, and the first will do.
        if not trained and len(group) > 1 and not evidence.from_sweep:
            raise InputError(
                f"{evidence.source} has no training error of {group[0].model!r} on "
                f"{group[0].station!r} to choose a seed by. Give one row a run, with the columns "
                "dataset, model, seed, train_error and the score."
            )
        chosen.append(min(trained, key=lambda trial: trial.training_error, default=group[0]))
    return chosen
