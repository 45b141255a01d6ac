"""The search for formulas of what the linear autoregression leaves, one member for each fold."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from ...engine import Archive, Breeder, Evaluate, Genome, Population, Problem, Scores
from ...engine.kernel.scaling import ordered_sum
from ...engine.primitives import PRIMITIVES
from ...operators import BreedingSettings, elite_merge
from ...operators.trees.constant_optimisation import ConstantOptimiser, sampled_rows
from ...storage.arrays import Floats, column_view
from ..guard.fitness import BRANCHES, LEAST_SHARE, ScaledFitness, rule_of
from ..guard.member import ScaledMember
from ..guard.problem import scaled_members, with_rule
from ..guard.validation import Fold, folds, rows_of
from ..switches.breeder import SwitchBreeder
from ..switches.settings import SwitchSettings
from ..tabular import primitive_set
from .settings import SeriesSettings

_SEARCH = {
    "population": 400,
    "generations": 100,
    "crossover": 0.6,
    "elitism": 0.2,
    "max_depth": 8,
    "max_size": 40,
    "min_initial_depth": 1,
    "max_initial_depth": 3,
    "inner_bias": 0.6,
}
_SWITCHES: dict[str, Any] = {"tuning": 0.3, "tuning_rows": 512, "edits": 0.4, "distinct": True}
_MERGED = 0.03  # of the population, as in DGP


def formula_genome(inputs: Sequence[str], functions: Sequence[str], decompose: bool) -> Genome:
    """One tree, or one for each range of the rule's predictor."""
    pset = primitive_set(inputs, [PRIMITIVES[name].function for name in functions], (-2, 2))
    return Genome(dict.fromkeys(("b1", "b2", "b3") if decompose else ("f",), pset))


class Series(Problem[SeriesSettings]):
    """Forecasts of any dated table: a linear autoregression, plus formulas that prove useful.

    Its table has the scaled inputs and error (`target`), each row's `step`, and as `date` the
    number of the row's block of time.
    """

    Settings = SeriesSettings
    presets: ClassVar[dict[str, Any]] = {  # pyright: ignore[reportIncompatibleVariableOverride]
        "formula": _SEARCH,
        "decomposition": _SEARCH | {"decompose": True, "max_size": 20},
    }
    _evoray_series = True

    def make_genome(self) -> Genome:
        inputs = [n for n in self.table.column_names if n not in ("date", "step", "target")]
        genome = formula_genome(inputs, self.settings.functions, self.settings.decompose)
        self._predictors = tuple(inputs) if self.settings.decompose else ()
        return with_rule(genome, self._predictors)

    def make_breeder(self) -> Breeder:
        breeding = self.settings.model_dump(include={*BreedingSettings.model_fields})
        if self.settings.decompose:
            settings = SwitchSettings.model_validate(breeding | _SWITCHES | {"tuning": 0})
            return _MergingBreeder(self.genome, settings, self._branch_errors)
        data = self._fitness.evaluator, column_view(self.table, "target")
        optimiser = ConstantOptimiser(*data, True, self.settings.max_size)
        return SwitchBreeder(self.genome, SwitchSettings(**breeding, **_SWITCHES), optimiser, False)

    def evaluate(self, population: Population) -> Scores:
        return self._fitness(population)

    def member_table(self, member: int, rng: np.random.Generator) -> pa.Table:
        """The rows that are clear of the member's fold, or a sample of them if they are many."""
        steps = column_view(self.table, "step")
        rows = folds(column_view(self.table, "date"), self.settings.members)[member].rows
        kept = Fold(member, rows, steps[rows]).training(steps, self.settings.horizon)
        kept = np.flatnonzero(kept if kept.any() else ~rows)
        return rows_of(self.table, np.sort(kept[sampled_rows(len(kept))]))

    def front(self, archive: Archive) -> list[ScaledMember]:
        """The best formulas of each size, from the smallest."""
        return scaled_members(self.genome, archive.population, self._predictors, self._fitness)

    @cached_property
    def _fitness(self) -> ScaledFitness:
        parsimony = self.settings.parsimony
        parsimony = 1 / self.table.num_rows if parsimony is None else parsimony
        return ScaledFitness(self.genome, self.table, self._predictors, parsimony)

    def _branch_errors(self, population: Population) -> Floats:
        """For each tree, the share of the squared error that it leaves on the rows sent to it."""
        target = column_view(self.table, "target").astype(np.float64)
        errors = np.full((len(population), BRANCHES), np.inf)
        outputs = [self._fitness.evaluator.outputs(population, b) for b in range(BRANCHES)]
        for k, genes in enumerate(population.genes):
            at, *bounds = rule_of(genes, self._fitness.ascending)
            branches = np.searchsorted(bounds, self._fitness.predictors[at])
            for b in range(BRANCHES):
                f, y = outputs[b][k, branches == b].astype(np.float64), target[branches == b]
                if len(y) >= LEAST_SHARE * len(target) and np.isfinite(f).all():
                    f -= ordered_sum(f) / len(f)
                    squares = ordered_sum(f * f) * ordered_sum(y * y)
                    errors[k, b] = 1 - ordered_sum(f * y) ** 2 / max(squares, 1e-30)
        return errors


class _MergingBreeder(SwitchBreeder):
    """The last of the elite give way to individuals that are merged from its best branches."""

    def __init__(
        self, genome: Genome, settings: SwitchSettings, errors: Callable[[Population], Floats]
    ) -> None:
        super().__init__(genome, settings, None, False)
        self._branch_errors = errors

    def elite(
        self, population: Population, scores: Scores, evaluate: Evaluate
    ) -> tuple[Population, Scores]:
        elite, its = super().elite(population, scores, evaluate)
        count = min(int(np.ceil(_MERGED * len(population))), len(elite) // 2)
        if not count:
            return elite, its
        donors, kept = np.arange(2 * count), np.arange(len(elite) - count)
        errors = self._branch_errors(elite.take(donors)), its.fitness[donors]
        merged, theirs = elite_merge(elite.take(donors), *errors, count, evaluate)
        return Population.join([elite.take(kept), merged]), Scores.join([its.take(kept), theirs])
