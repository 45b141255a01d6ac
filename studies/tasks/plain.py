"""A problem that predicts nothing: its result is its best individual."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import pyarrow as pa

from ...engine import Genome
from ...problems import Solution
from ...runtime.errors import InputError
from ...runtime.options import option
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

    def build_model(self, spec: RunSpec, found: SearchResults) -> tuple[Genome, list[Solution]]:
        genome = found[0][0].genome
        return genome, [Solution.of(genome, archive) for _, archive in found]

    def require_scorable(self, spec: RunSpec, model: Any) -> None:
        """There is nothing to score."""

    def score_model(self, spec: RunSpec, model: tuple[Genome, list[Solution]]) -> Outcome:
        """Each member's solution, with the best of them first in the file."""
        genome, solutions = model
        best = min(
            solutions, key=lambda each: float("inf") if each.fitness is None else each.fitness
        )
        stored = best.model_dump(mode="json", include={"formulas", "genes", "fitness"})
        stored["solutions"] = [solution.model_dump(mode="json") for solution in solutions]
        scores = {"label": "fitness", "unit": None, "fitness": best.fitness}
        scores |= {"train": None, "test": None}
        fitnesses = [[f"Fitness: {solution.fitness:.6g}"] for solution in solutions]
        return Outcome(stored, describe(genome, solutions, fitnesses), scores, None)


def describe(genome: Genome, solutions: Sequence[Solution], more: Sequence[list[str]]) -> list[str]:
    """Each solution's formulas and genes, and then its `more`, as lines for the terminal."""
    lines = []
    for number, (solution, after) in enumerate(zip(solutions, more, strict=True), 1):
        if len(solutions) > 1:
            lines += ["", f"Member {number}:"] if lines else [f"Member {number}:"]
        lines += [
            f"{name} = {text}" for name, text in zip(genome.trees, solution.formulas, strict=True)
        ]
        for name, value in solution.genes.items():
            text = f"{value:.6g}" if isinstance(value, float) else value
            lines.append(f"{name} = {text}")
        lines += after
    return lines
