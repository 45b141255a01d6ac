"""A guarded search: bagged members that each leave a block of years out."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from ...engine import Archive, Breeder, Categorical, Genome, Population, Real, Scores
from ...operators import StandardBreeder
from ...storage.arrays import column_view
from ...weather import Period, Station
from ..forecasting import ForecastProblem
from .fitness import BRANCHES, ScaledFitness, rule_of
from .member import Member, Rule, Term
from .record import apart_from, blocks_of
from .validation import rows_of

_STEP = 0.05  # of a rule's percentiles


class GuardedProblem(ForecastProblem):
    """Its table has `date`, the inputs, and as `target` the departure from the plain forecast."""

    predictors: ClassVar[tuple[str, ...]] = ()
    """With any, a rule on one of them chooses among the first three trees."""

    @classmethod
    @abstractmethod
    def language(cls, settings: Any) -> Genome:
        """The trees."""

    @classmethod
    @abstractmethod
    def gap_days(cls, settings: Any) -> int:
        """Rows this near to a held block share weather with it."""

    @classmethod
    @abstractmethod
    def combine(
        cls, members: Sequence[list[Member]], history: Station, train: Period, settings: Any
    ) -> Any:
        """The model, from each member's front."""

    def make_genome(self) -> Genome:
        if not self.predictors:
            return self.language(self.settings)
        genes = [
            Categorical("predictor", self.predictors),
            Real("lower", 0, 1, step=_STEP, below="upper"),
            Real("upper", 0, 1, step=_STEP),
        ]
        return Genome(self.language(self.settings).trees, genes)

    def make_breeder(self) -> Breeder:
        return StandardBreeder(self.genome, self.settings)

    def evaluate(self, population: Population) -> Scores:
        return self._fitness(population)

    def member_table(self, member: int, rng: np.random.Generator) -> pa.Table:
        """All rows but the member's block and those near it. So few that none is left all stay."""
        days = column_view(self.table, "date")
        held = blocks_of(days, self.settings.members) == member
        kept = apart_from(days, held, self.gap_days(self.settings))
        return rows_of(self.table, kept) if kept.any() else self.table

    def model(self, archive: Archive, history: Station, train: Period) -> Any:
        """The member's front: its best formulas of each size, from the smallest."""
        front = [
            self._member(archive.population.take([at])) for at in range(len(archive.population))
        ]
        # A tree that the branches share may be all noise, so each is offered without it too.
        bare = [
            Member(terms=[*each.terms[:BRANCHES], Term(tree=each.terms[-1].tree)], rule=each.rule)
            for each in front
            if len(each.terms) > BRANCHES
        ]
        return sorted([*bare, *front], key=lambda each: each.size) if bare else front

    def _member(self, one: Population) -> Member:
        rule = None
        if self.predictors:
            at, lower, upper = rule_of(one.genes[0], self._fitness.ascending)
            rule = Rule(predictor=self.predictors[at], lower=lower, upper=upper)
        return Member.fit(self.genome, one, rule, self._fitness.evaluator)

    @cached_property
    def _fitness(self) -> ScaledFitness:
        return ScaledFitness(self.genome, self.table, self.predictors, self.settings.parsimony)
