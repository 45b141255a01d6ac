"""What DGP does differently from a usual generation: rule lists, and the elite merge."""

import numpy as np
from numpy.typing import NDArray

from ....engine import Evaluate, Genome, Population, Scores
from ....operators import StandardBreeder
from ....operators.elitism import elite_count, elite_merge
from ....operators.genes.crossover import rule_list_crossover
from ....operators.genes.mutation import Genes, mutate_genes
from .chromosome import RULE_GENES
from .fitness import TAU
from .settings import DecompositionSettings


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
