"""The usual generation of genetic programming and genetic algorithms, for any genome."""

import numpy as np
from numpy.typing import NDArray

from ..engine import Evaluate, Genome, Population, Scores
from .elitism import elite_count, plain_elite
from .gene_crossover import uniform_crossover
from .gene_mutation import Genes, mutate_genes, random_genes
from .initialisation import ramped_half_and_half
from .selection import tournament
from .settings import BreedingSettings
from .tree_crossover import subtree_crossover
from .tree_mutation import mutate_trees
from .tree_space import TreeSpace


class StandardBreeder:
    """Tournaments, crossover, mutation and plain elitism.

    A child's trees cross branch by branch and mutate together. Its genes come from the same
    parents, and cross and mutate by their own draws.
    """

    def __init__(self, genome: Genome, settings: BreedingSettings) -> None:
        self.genome = genome
        self.settings = settings
        self._space = TreeSpace(genome, settings)

    def initial(self, count: int, rng: np.random.Generator) -> Population:
        """Random genes, and trees by ramped half-and-half."""
        genes = random_genes(self.genome.gene_tables, count, rng)
        return ramped_half_and_half(self._space, genes, rng)

    def elite(
        self, population: Population, scores: Scores, evaluate: Evaluate
    ) -> tuple[Population, Scores]:
        """The best share of the population."""
        return plain_elite(population, scores, elite_count(len(population), self.settings.elitism))

    def offspring(
        self, population: Population, scores: Scores, count: int, rng: np.random.Generator
    ) -> Population:
        """`count` children, each of its own pair of parents."""
        parents = self.pairs(scores.fitness, count, rng)
        children = self.breed_trees(population, parents, rng)
        if not self.genome.genes:
            return children
        return children.with_genes(self.breed_genes(population, scores, parents, rng))

    def pairs(
        self, fitness: NDArray[np.float64], count: int, rng: np.random.Generator
    ) -> NDArray[np.int64]:
        """`count` pairs of parents, chosen by tournaments."""
        return tournament(fitness, 2 * count, self.settings.tournament, rng).reshape(count, 2)

    def breed_trees(
        self, population: Population, parents: NDArray[np.int64], rng: np.random.Generator
    ) -> Population:
        """The children's trees, with their first parents' genes."""
        settings = self.settings
        draws = np.repeat(rng.random((2, len(parents), 1)), population.trees, axis=2)
        crossing, mutating = draws[0] < settings.crossover, draws[1] < settings.mutation
        children = subtree_crossover(self._space, population, parents, crossing, rng)
        return mutate_trees(self._space, children, mutating, settings.subtree_share, rng)

    def breed_genes(
        self,
        population: Population,
        scores: Scores,
        parents: NDArray[np.int64],
        rng: np.random.Generator,
    ) -> Genes:
        """The children's genes."""
        tables, draws = self.genome.gene_tables, rng.random((2, len(parents)))
        crossing, mutating = draws[0] < self.settings.crossover, draws[1] < self.settings.mutation
        genes = uniform_crossover(tables, population.genes, parents, crossing, rng)
        return mutate_genes(tables, genes, mutating, rng)
