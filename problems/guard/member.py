"""One bagged member's formulas, scaled and bounded."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from ...engine import Evaluator, Genome, Population
from ...engine.expressions.trees import simplified_formula
from ...engine.kernel.scaling import slope_and_intercept
from ...storage.arrays import column_view
from ...weather import Floats
from ..forecasting import LAG_RANGES, StoredTree
from .fitness import BRANCHES, LEAST_SHARE

_Float32 = Annotated[float, Field(ge=-3.5e38, le=3.5e38)]
_MAX_OUTPUT = 1e12  # far beyond any fit to weather


class BranchRule(BaseModel):
    """The first branch serves up to `lower`, the second up to `upper`, and the third above."""

    predictor: str
    lower: _Float32
    upper: _Float32

    def branches(self, table: pa.Table) -> NDArray[np.int64]:
        """Each row's branch, or −1 where its predictor is unknown."""
        values = column_view(table, self.predictor)
        above = (values > self.lower).astype(np.int64) + (values > self.upper)
        return np.where(np.isnan(values), -1, above)


class Term(BaseModel):
    """offset + slope × a tree's output, clipped to its training range from `low` to `high`."""

    tree: StoredTree
    offset: _Float32 = 0.0
    slope: FiniteFloat = 0.0
    low: _Float32 = 0.0
    high: _Float32 = 0.0

    def fitted(self, output: Floats, target: Floats) -> Self:
        """The same tree, scaled by least squares."""
        slope, offset = slope_and_intercept(output, target)
        bounds = {"low": float(output.min()), "high": float(output.max())}
        return self.model_copy(update={"offset": offset, "slope": slope, **bounds})

    def of(self, output: Floats) -> Floats:
        """The term's value for outputs of its tree."""
        if not self.slope:
            return np.full(len(output), self.offset)
        return self.offset + self.slope * output.clip(self.low, self.high)

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        ends = (abs(self.offset + self.slope * end) for end in (self.low, self.high))
        if self.low > self.high or max(ends) > _MAX_OUTPUT:
            raise ValueError("the offset, slope, low and high are not those of a fit")
        return self


class ScaledMember(BaseModel):
    """The sum of a term for each tree. A `rule` picks one of the first three for each row."""

    terms: list[Term]
    rule: BranchRule | None = None

    @classmethod
    def fit(
        cls, genome: Genome, one: Population, rule: BranchRule | None, evaluator: Evaluator
    ) -> Self:
        """An individual, scaled on the table that it was bred on."""
        target, terms = column_view(evaluator.table, "target").astype(np.float64), []
        for at, tokens in enumerate(genome.to_tokens(one, 0)):
            rows, term = _rows(rule, at, evaluator.table), Term.model_validate({"tree": tokens})
            output = evaluator.outputs(one, at)[0, rows].astype(np.float64)
            usable = rows.mean() >= LEAST_SHARE and np.isfinite(output).all()
            terms.append(term.fitted(output, target[rows]) if usable else term)
        return cls(terms=terms, rule=rule)

    @property
    def size(self) -> int:
        """The number of nodes, without those of trees whose slope is 0."""
        return sum(len(term.tree) for term in self.terms if term.slope)

    def formulas(self, genome: Genome) -> list[str]:
        """Each term as simplified text, before it is clipped."""
        one = packed(genome, [self])
        return [
            simplified_formula(genome, one, 0, at, LAG_RANGES, (term.slope, term.offset))
            if term.slope
            else f"{term.offset:.6g}"
            for at, term in enumerate(self.terms)
        ]


def packed(genome: Genome, members: Sequence[ScaledMember]) -> Population:
    """The members' trees. Raises `ValueError` if they are not of the genome."""
    trees = [[term.tree for term in member.terms] for member in members]
    return genome.from_tokens(trees, [[]] * len(members))


def outputs(genome: Genome, members: Sequence[ScaledMember], table: pa.Table) -> Floats:
    """Members × rows, with NaN where an input is unknown or a formula has no value."""
    found = np.zeros((len(members), table.num_rows))
    if not found.size:
        return found
    evaluator, trees = Evaluator(genome, table), packed(genome, members)
    for at in range(trees.trees):
        for member, raw, row in zip(members, evaluator.outputs(trees, at), found, strict=True):
            row += np.where(_rows(member.rule, at, table), member.terms[at].of(raw.astype("f8")), 0)
    for member, row in zip(members, found, strict=True):
        if member.rule:
            row[member.rule.branches(table) < 0] = np.nan
    return found


def _rows(rule: BranchRule | None, tree: int, table: pa.Table) -> NDArray[np.bool_]:
    if rule is None or tree >= BRANCHES:
        return np.ones(table.num_rows, bool)
    return rule.branches(table) == tree
