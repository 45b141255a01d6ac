"""DGP as a problem for the engine, with its own operators: rule lists, and the elite merge."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....engine import Archive, Breeder, Evaluate, Genome, Population, Scores
from ....operators import StandardBreeder
from ....operators.elitism import elite_count, elite_merge
from ....operators.genes.crossover import rule_list_crossover
from ....operators.genes.mutation import Genes, mutate_genes
from ....weather import RAIN_LAGS, LagMatrix, Period, RainSettings, Station
from ...forecasting import ForecastProblem, Presets
from ...guard.wrapper import with_guard
from ..gp import RainGP
from ..grammar import GUARDED_CONSTANTS, rain_primitives
from .chromosome import BRANCHES, RULE_GENES, criterion_genes, dgp_genes
from .classified_fitness import ClassifiedFitness
from .fitness import TAU, RuleFitness
from .model import ClassifiedModel, Decomposed, DGPModel
from .settings import PAPER, DecompositionSettings, DGPSettings, added_settings

S = TypeVar("S", bound=DecompositionSettings)


class DGPBreeder(StandardBreeder):
    """The operators of sections 3.1 to 3.4. LC and UC are inherited with the rule list."""

    def __init__(self, genome: Genome, settings: DecompositionSettings) -> None:
        super().__init__(genome, settings)
        self._by_tau = settings.rule_parents == "tau"
        self._lc = [gene.name for gene in genome.genes].index("LC")

    def elite(
        self, population: Population, scores: Scores, evaluate: Evaluate
    ) -> tuple[Population, Scores]:
        """The k-th best b1, b2 and b3 together, under the best of four rule lists."""
        count = elite_count(len(population), self.settings.elitism)
        branch_errors, tau = scores.details[:, :TAU], scores.details[:, TAU]
        return elite_merge(population, branch_errors, -tau, count, evaluate)

    def breed_genes(
        self,
        population: Population,
        scores: Scores,
        parents: NDArray[np.int64],
        rng: np.random.Generator,
    ) -> Genes:
        """Cross the rule lists, then mutate one gene of the rules, and one of LC and UC."""
        if self._by_tau:
            parents = self.pairs(population, -scores.details[:, TAU], len(parents), rng)
        tables = self.genome.gene_tables
        crossing, mutating = self.variations(len(parents), rng)
        shape = self._lc // RULE_GENES, RULE_GENES
        genes = rule_list_crossover(tables, population.genes, parents, crossing, shape, rng)
        genes = mutate_genes(tables, genes, mutating, rng, among=slice(self._lc))
        mutating = rng.random(len(parents)) < self.settings.mutation
        return mutate_genes(tables, genes, mutating, rng, among=slice(self._lc, None))


class DecompositionProblem(ForecastProblem[S]):
    """What DGP and SMGP share: three formulas, and monthly rules that evolve with them."""

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: RainSettings) -> LagMatrix:
        return RainGP.training_matrix(history, train, settings)

    def make_breeder(self) -> Breeder:
        return DGPBreeder(self.genome, self.settings)

    def evaluate(self, population: Population) -> Scores:
        return self._fitness(population)

    @cached_property
    def _fitness(self) -> RuleFitness:
        return RuleFitness(self.genome, self.table, self.settings.penalty)


def branch_trees(settings: DecompositionSettings) -> Genome:
    """A tree for each branch, and no genes."""
    return Genome(dict.fromkeys(BRANCHES, rain_primitives(settings)))


@with_guard(genome=branch_trees, branch_on=RAIN_LAGS, unused_settings=added_settings(DGPSettings))
class DGP(DecompositionProblem[DGPSettings]):
    """Rainfall by three formulas and monthly rules (Cramer, Kampouridis and Freitas, 2018).

    The setting `classifier` replaces the rules with one of the classifiers of section 3.4.4. Under
    the guard, one rule serves all months.
    """

    Settings = DGPSettings
    presets: ClassVar[Presets] = {"guarded": GUARDED_CONSTANTS, "paper": PAPER}

    @property
    def _by_rules(self) -> bool:
        return self.settings.classifier == "rules"

    def make_genome(self) -> Genome:
        genes = dgp_genes if self._by_rules else criterion_genes
        step, fixed = self.settings.criterion_step, self.settings.class_bounds
        return Genome(branch_trees(self.settings).trees, genes(step, fixed))

    def evaluate(self, population: Population) -> Scores:
        return (self._fitness if self._by_rules else self._classified)(population)

    def model(self, archive: Archive, history: Station, train: Period) -> Decomposed:
        genes = archive.champion.genes[0]
        if self._by_rules:
            fields = DGPModel.decomposition(genes, self._fitness.ascending)
            return DGPModel.of(self, archive, history, train, **fields)
        lc, uc = self._classified.bounds(genes)
        fields = {"lc": lc, "uc": uc, "classifier": self._classified.classifier(lc, uc)}
        return ClassifiedModel.of(self, archive, history, train, **fields)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Decomposed:
        classified = isinstance(stored, Mapping) and "classifier" in stored
        return (ClassifiedModel if classified else DGPModel).load(stored)

    @cached_property
    def _classified(self) -> ClassifiedFitness:
        return ClassifiedFitness(self.genome, self.table, self.settings)
