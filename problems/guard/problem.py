"""A guarded search: one bagged member for each fold of a blocked cross-validation."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
import pyarrow as pa

from ...engine import Archive, Breeder, Categorical, Genome, Population, Problem, Real, Scores
from ...engine.settings import built_in
from ...runtime.errors import InputError
from ...runtime.wording import some_of
from ...storage.arrays import column_view
from ...weather import Forecaster, LagMatrix, Period, Station
from .fitness import BRANCHES, ScaledFitness, rule_of
from .guard import Guard, Wrapped
from .member import BranchRule, ScaledMember, Term, outputs
from .settings import GuardSettings
from .validation import Chosen, choose, folds, rows_of

S = TypeVar("S", bound=GuardSettings)
_LIMITS = {"generations", "max_seconds", "max_stall", "stop_at"}  # a resumed run may change them
_RULE_STEP = 0.05  # the standard deviation of a mutation of a rule's percentiles


def _limits(settings: GuardSettings) -> set[str]:
    """A plug-in's own setting named `stop_at` is no limit, and its model must keep it."""
    return _LIMITS if built_in(settings, "stop_at") == settings.stop_at else _LIMITS - {"stop_at"}


def with_rule(genome: Genome, predictors: tuple[str, ...]) -> Genome:
    """The trees, with the genes of a rule on one of the predictors if there are any."""
    if not predictors:
        return genome
    genes = [
        Categorical("predictor", predictors),
        Real("lower", 0, 1, step=_RULE_STEP, below="upper"),
        Real("upper", 0, 1, step=_RULE_STEP),
    ]
    return Genome(genome.trees, genes)


def scaled_members(
    genome: Genome, population: Population, predictors: tuple[str, ...], fitness: ScaledFitness
) -> list[ScaledMember]:
    """Each individual with its rule, scaled on the rows of the fitness."""
    members = []
    for one in (population.take([k]) for k in range(len(population))):
        rule = None
        if predictors:
            at, lower, upper = rule_of(one.genes[0], fitness.ascending)
            rule = BranchRule(predictor=predictors[at], lower=lower, upper=upper)
        members.append(ScaledMember.fit(genome, one, rule, fitness.evaluator))
    return members


class GuardedProblem(Problem[S]):
    """Its table has `date`, the inputs, and as `target` the error of the baseline.

    Each target has a subclass, and `with_guard` derives one from that for each wrapped problem.
    """

    wrapped: ClassVar[Wrapped]
    forecaster: ClassVar[Any]  # a subclass of GuardedForecaster
    baseline: ClassVar[str] = "the seasonal mean"
    preset_values: ClassVar[dict[str, Any]] = {}

    @classmethod
    @abstractmethod
    def training_matrix(cls, history: Station, train: Period, settings: S) -> LagMatrix:
        """The table to search on."""

    @abstractmethod
    def gap_days(self) -> int:
        """Rows within so many days of a fold share weather with it."""

    @abstractmethod
    def fit(self, guard: Guard, chosen: Chosen, history: Station, train: Period) -> Forecaster:
        """Fit the baseline and the distribution of the errors, and join them to the guard."""

    @classmethod
    def build_forecaster(
        cls,
        found: Sequence[tuple["GuardedProblem", Archive]],
        table: pa.Table,
        history: Station,
        train: Period,
        settings: S,
    ) -> Forecaster:
        """The forecaster, from each member's search. `table` has the rows of all folds."""
        fronts = [problem.front(archive) for problem, archive in found]
        chosen = choose(cls.wrapped.trees(settings), fronts, table, settings.evidence)
        record = settings.record_period(history, train)
        more = "" if record == train else ", not only from the training period"
        guard = Guard(
            **vars(chosen.validation),
            wrapped=cls.wrapped,
            verdict=chosen.verdict(cls.baseline),
            record_note=f"The model learns from all of {record}{more}.",
            members=chosen.members if chosen.validation.weight else [],
            settings=settings.model_dump(mode="json", exclude=_limits(settings)),
        )
        return cls(settings, table).fit(guard, chosen, history, train)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Forecaster:
        """Rebuild a forecaster from its `stored()`. Raises `ValueError` on a damaged one."""
        return cls.forecaster.of_stored(stored, cls.wrapped)

    def make_genome(self) -> Genome:
        genome, predictors = self.wrapped.trees(self.settings), self.wrapped.branch_on
        inputs = [name for name in self.table.column_names if name not in ("date", "target")]
        if unknown := [name for name in self.wrapped.columns(genome) if name not in inputs]:
            raise InputError(
                f"{type(self).__name__} reads {some_of(unknown)}, but the guard makes its own "
                f"table, whose inputs with these settings are {some_of(inputs, 25)}."
            )
        return with_rule(genome, predictors)

    def make_breeder(self) -> Breeder:
        return self.wrapped.breeder(self)

    def evaluate(self, population: Population) -> Scores:
        if self._fitness.evaluator.compiled:
            return self._fitness(population)
        # Some primitive does not compile, so NumPy scales and scores each individual.
        predicted = outputs(Genome(self.genome.trees), self._members(population), self.table)
        rmse = np.sqrt(np.mean((predicted - column_view(self.table, "target")) ** 2, axis=1))
        return Scores(rmse * (1 + self.settings.parsimony * population.sizes()))

    def member_table(self, member: int, rng: np.random.Generator) -> pa.Table:
        """The rows that are clear of the member's fold, or all rows if there are no such."""
        days = column_view(self.table, "date")
        kept = folds(days, self.settings.members)[member].training(days, self.gap_days())
        return rows_of(self.table, kept) if kept.any() else self.table

    def front(self, archive: Archive) -> list[ScaledMember]:
        """The best formulas of each size, from the smallest."""
        front = self._members(archive.population)
        if not self.wrapped.branch_on or len(self.genome.trees) == BRANCHES:
            return front
        # Trees that the branches share may be pure noise, so validation may also drop them.
        branches_alone = [
            ScaledMember(
                terms=[*each.terms[:BRANCHES], *(Term(tree=t.tree) for t in each.terms[BRANCHES:])],
                rule=each.rule,
            )
            for each in front
        ]
        return sorted([*branches_alone, *front], key=lambda each: each.size)

    def _members(self, population: Population) -> list[ScaledMember]:
        return scaled_members(self.genome, population, self.wrapped.branch_on, self._fitness)

    @cached_property
    def _fitness(self) -> ScaledFitness:
        predictors = self.wrapped.branch_on
        return ScaledFitness(self.genome, self.table, predictors, self.settings.parsimony)
