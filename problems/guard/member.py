"""One bagged member's formulas, scaled and bounded."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from ...engine import Evaluator, Genome, Population, formula
from ...storage.arrays import column_view
from ...weather import Floats
from .fitness import BRANCHES, FLAT, LEAST_SHARE
from .record import total

_Single = Annotated[float, Field(ge=-3.5e38, le=3.5e38)]
_WILD = 1e12  # far beyond any fit to weather


class Rule(BaseModel):
    """The first branch serves up to `lower`, the second up to `upper`, and the third above."""

    predictor: str
    lower: _Single
    upper: _Single

    def branches(self, table: pa.Table) -> NDArray[np.int64]:
        """Each row's branch, or −1 where its predictor is unknown."""
        values = column_view(table, self.predictor)
        above = (values > self.lower).astype(np.int64) + (values > self.upper)
        return np.where(np.isnan(values), -1, above)


class Term(BaseModel):
    """offset + slope × a tree's output, which is held from `low` to `high`, its training range."""

    tree: list[str | tuple[str, FiniteFloat]]
    offset: _Single = 0.0
    slope: FiniteFloat = 0.0
    low: _Single = 0.0
    high: _Single = 0.0

    def fitted(self, output: Floats, target: Floats) -> Self:
        """The same tree, scaled by least squares."""
        mean, level = total(output) / len(output), total(target) / len(target)
        variance = total((output - mean) ** 2)
        sloped = variance > FLAT * total(output**2)
        slope = total((output - mean) * target) / variance if sloped else 0.0
        bounds = {"low": float(output.min()), "high": float(output.max())}
        return self.model_copy(update={"offset": level - slope * mean, "slope": slope, **bounds})

    def of(self, output: Floats) -> Floats:
        """The term's value for outputs of its tree."""
        if not self.slope:
            return np.full(len(output), self.offset)
        return self.offset + self.slope * output.clip(self.low, self.high)

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        ends = (abs(self.offset + self.slope * end) for end in (self.low, self.high))
        if self.low > self.high or max(ends) > _WILD:
            raise ValueError("the offset, slope, low and high are not those of a fit")
        return self


class Member(BaseModel):
    """A term for each tree of the genome. With a `rule`, it picks one of the first three."""

    terms: list[Term]
    rule: Rule | None = None

    @classmethod
    def fit(cls, genome: Genome, one: Population, rule: Rule | None, evaluator: Evaluator) -> Self:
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
        """The nodes that matter."""
        return sum(len(term.tree) for term in self.terms if term.slope)

    def formulas(self, genome: Genome) -> list[str]:
        """Each term as text."""
        one = packed(genome, [self])
        return [
            f"{term.offset:.6g}"
            + f" {'+-'[term.slope < 0]} {abs(term.slope):.6g} * ({formula(genome, one, 0, at)})"
            * bool(term.slope)
            for at, term in enumerate(self.terms)
        ]


def packed(genome: Genome, members: Sequence[Member]) -> Population:
    """The members' trees. Raises `ValueError` if they are not of the genome."""
    trees = [[term.tree for term in member.terms] for member in members]
    return genome.from_tokens(trees, [[]] * len(members))


def outputs(genome: Genome, members: Sequence[Member], table: pa.Table) -> Floats:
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


def _rows(rule: Rule | None, tree: int, table: pa.Table) -> NDArray[np.bool_]:
    if rule is None or tree >= BRANCHES:
        return np.ones(table.num_rows, bool)
    return rule.branches(table) == tree
