"""A problem that predicts nothing: its result is its best individual."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...engine import Archive, Genome, Problem
from ...engine.objectives import signs_of
from ...problems import Solution
from ...problems.switches.choice import solution_of
from ...results.front import gene_text
from ...runtime.errors import InputError
from ...runtime.options import option
from ...storage.arrays import Floats
from ...storage.tables.data_table import DataTable
from ..runs.spec import RunSpec
from .outcome import Outcome, SearchResults


@dataclass(frozen=True)
class PlainTask:
    """The problem gets the whole table, as it was given."""

    source: DataTable

    @classmethod
    def prepare(cls, spec: RunSpec, source: DataTable) -> Self:
        if spec.train:
            raise InputError(
                f"{spec.model.name} has no periods. Leave out {option('train')} and "
                f"{option('test')}."
            )
        return cls(source)

    @property
    def table(self) -> pa.Table:
        return self.source.table

    @property
    def data(self) -> dict[str, Any]:
        return self.source.about

    def same_source(self, other: Any) -> bool:
        return isinstance(other, PlainTask) and self.source is other.source

    can_replace = same_source  # the task is nothing but its source

    def build_model(self, spec: RunSpec, found: SearchResults) -> SearchResults:
        return found

    def require_scorable(self, spec: RunSpec, model: Any) -> None:
        """There is nothing to score."""

    def score_model(self, spec: RunSpec, model: SearchResults) -> Outcome:
        """Each member's solution, with the best of them first in the file.

        With several objectives, a solution is the individual with the best first objective.
        """
        problem = model[0][0]
        genome, signs = problem.genome, np.array(signs_of(problem))
        solutions = [in_own_sign(each, solution_of(each, archive)) for each, archive in model]
        best = solutions[min(range(len(model)), key=lambda k: model[k][1].standing)]
        stored = best.model_dump(mode="json", include={"formulas", "genes", "fitness"})
        stored["solutions"] = [solution.model_dump(mode="json") for solution in solutions]
        fitness = best.fitness if len(signs) == 1 else None
        scores = {"label": "fitness", "unit": None, "fitness": fitness, "train": None, "test": None}
        lines = describe(genome, solutions, [_scored(each, signs) for _, each in model])
        return Outcome(stored, lines, scores, None)


def in_own_sign(problem: Problem, solution: Solution) -> Solution:
    """A solution whose fitness the engine gave, with that fitness as the problem gave it."""
    if signs_of(problem)[0] > 0 or solution.fitness is None:
        return solution
    return solution.model_copy(update={"fitness": 0.0 - solution.fitness})


def _scored(archive: Archive, signs: Floats) -> list[str]:
    values = ", ".join(f"{value:z.6g}" for value in archive.scores.objectives[-1] * signs)
    name, remark = ("Fitness", "") if len(signs) == 1 else ("Objectives", " (best in the first)")
    return [f"{name}: {values}{' (not feasible)' if archive.violation else remark}"]


def describe(
    genome: Genome,
    solutions: Sequence[Solution],
    more: Sequence[list[str]],
    names: Sequence[str] | None = None,
) -> list[str]:
    """Each solution's formulas and genes, and then its `more`, as lines for the terminal."""
    lines = []
    for number, (solution, after) in enumerate(zip(solutions, more, strict=True), 1):
        if len(solutions) > 1:
            lines += ["", f"Member {number}:"] if lines else [f"Member {number}:"]
        lines += [
            f"{name} = {text}"
            for name, text in zip(names or genome.trees, solution.formulas, strict=True)
        ]
        lines += [f"{name} = {gene_text(value)}" for name, value in solution.genes.items()]
        lines += after
    return lines
