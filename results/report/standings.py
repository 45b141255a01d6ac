"""A sweep's evidence, weighed once for all the parts of its page."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..comparison.caveats import RunCounts, notes_on, notes_on_skill, warnings_on
from ..comparison.grid import ComparedModel, Grid
from ..comparison.ranks import Ranking
from ..comparison.skill import Skill, skills_of
from ..comparison.sweep_runs import SweepRun, contender_keys
from ..comparison.sweep_scores import scores_of_sweep
from ..comparison.trials import BOUNDS, ScoreTable
from .wording import skill_of


class Cell(NamedTuple):
    """A model at a station, over all the runs that it has there."""

    runs: RunCounts
    score: float | None = None
    baseline: float | None = None

    @property
    def skill(self) -> float | None:
        return skill_of(self.score, self.baseline)


@dataclass(frozen=True)
class Standings:
    """Ranks and `skills` are those of `compare`, on what all models have. Models stand best first.

    `runs` are by station and model.
    """

    evidence: ScoreTable
    models: list[str]
    ranking: Ranking | None
    data_sets: int
    skills: dict[str, Skill]
    cells: dict[str, dict[str, Cell]]
    runs: dict[str, dict[str, list[SweepRun]]]
    warnings: list[str]
    notes: list[str]

    @classmethod
    def of(cls, folder: Path, runs: list[SweepRun]) -> Self:
        evidence = scores_of_sweep(str(folder), runs, None)
        grid = Grid.of(evidence, {model: ComparedModel(model, False) for model in evidence.models})
        groups, ranking, skills, notes = grid.grouped("station"), None, {}, []
        if groups:
            losses = [
                [grid.score(model, parts) for model in grid.scores] for parts in groups.values()
            ]
            ranking = Ranking.of(list(grid.scores), np.array(losses))
            _, skills = skills_of(evidence, grid, list(ranking.mean_ranks), None)
            notes = [*notes_on(grid, "station"), *notes_on_skill(grid, skills)]
        ranked = ranking.mean_ranks if ranking else {}
        models = [*ranked, *(model for model in evidence.models if model not in ranked)]
        warnings = list(warnings_on(evidence, grid))
        cells = _cells(evidence, grid, models)
        return cls(
            evidence,
            models,
            ranking,
            len(groups),
            skills,
            cells,
            _placed(evidence, runs),
            warnings,
            notes,
        )

    @property
    def contenders(self) -> dict[str, Skill]:
        """The skills of the models that are not the baseline itself."""
        return {m: skill for m, skill in self.skills.items() if any(skill.by_station.values())}

    @property
    def rivals(self) -> list[str]:
        """The models, ranked or not, without one that is the baseline itself."""
        same = self.skills.keys() - self.contenders.keys()
        return [model for model in self.models if model not in same]


def _cells(evidence: ScoreTable, grid: Grid, models: list[str]) -> dict[str, dict[str, Cell]]:
    trials, means = defaultdict(list), defaultdict(list)
    for trial in evidence.trials:
        trials[trial.station, trial.model].append(trial)
    for model, parts in grid.scores.items():
        for part in parts:
            means[part.station, model].append(grid.mean(model, part))

    def cell(place: tuple[str, str]) -> Cell:
        if not means[place]:
            return Cell(RunCounts.of(trials[place]))
        own, usual, weights = zip(*(score[:3] for score in means[place]), strict=True)
        own, usual = (grid.measure.pool(each, weights) for each in (own, usual))
        return Cell(RunCounts.of(trials[place]), own, usual if np.isfinite(usual) else None)

    stations = sorted({station for station, _ in trials})
    return {station: {model: cell((station, model)) for model in models} for station in stations}


def _placed(evidence: ScoreTable, runs: list[SweepRun]) -> dict[str, dict[str, list[SweepRun]]]:
    names = {tuple(trial.keys.items()): trial.model for trial in evidence.trials}
    placed: dict[str, dict[str, list[SweepRun]]] = defaultdict(lambda: defaultdict(list))
    for run, keys in zip(runs, contender_keys(runs), strict=True):
        key = tuple(
            each for each in keys.items() if each[0] != BOUNDS or not evidence.shared_bounds
        )
        placed[str(run.row["station"])][names[key]].append(run)
    return placed
