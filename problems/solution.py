"""The best individual of a search as plain data, as stored by problems that do not forecast."""

from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, FiniteFloat

from ..engine import Archive, Genome, Population
from ..engine.expressions.trees import simplified_formula


class Solution(BaseModel):
    """`formulas` and `genes` are for reading; `trees` and `chromosome` are what is run.

    A problem may keep JSON values of its own in `more`.
    """

    model_config = ConfigDict(frozen=True)

    formulas: list[str]
    genes: dict[str, Any]
    fitness: float | None
    trees: list[list[str | tuple[str, FiniteFloat]]]
    chromosome: list[FiniteFloat]
    more: dict[str, Any] = {}

    @classmethod
    def of(cls, genome: Genome, archive: Archive) -> Self:
        """An archive's champion."""
        one = archive.champion
        trees: Any = genome.to_tokens(one, 0)
        return cls(
            formulas=[simplified_formula(genome, one, 0, tree) for tree in range(one.trees)],
            genes={name: _plain(value) for name, value in genome.decode_genes(one, 0).items()},
            fitness=archive.best_fitness,
            trees=trees,
            chromosome=one.genes[0].tolist(),
        )

    def individual(self, genome: Genome) -> Population:
        """The solution as a population of one. It is checked against the genome."""
        return genome.from_tokens([self.trees], [self.chromosome])


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if value is None or type(value) in (bool, int, float, str):
        return value
    return getattr(value, "__name__", None) or str(value)
