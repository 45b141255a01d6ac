"""The generations: tournaments, breeding and the elite merge."""

import heapq
import random
from collections.abc import Iterator, Sequence
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

import pyarrow as pa
from deap import gp

from evoray.operators.elitism import elite_count
from evoray.problems.rainfall.dgp import DGPSettings

from . import rules
from .fitness import Fitness, Scored
from .trees import TreeOperators

_FITNESS, _TAU = attrgetter("fitness"), attrgetter("tau")


class Result(NamedTuple):
    """The best individual seen, the work done, and the mean nodes in a tree along the way."""

    best: Scored
    evaluations: int
    tree_size: float


class Search:
    """DGP with the paper's operators: point mutation only, and rule lists chosen by tau."""

    def __init__(self, settings: DGPSettings, table: pa.Table) -> None:
        if settings.subtree_share or settings.rule_parents != "tau":
            raise ValueError("The DEAP search needs subtree_share = 0 and rule_parents = 'tau'.")
        self._settings = settings
        self._trees = TreeOperators(settings)
        self._fitness = Fitness(table, settings.penalty)
        self._evaluations = 0

    def run(self, seed: int) -> Result:
        """A whole search."""
        best, sizes = [], []
        for population in self.generations(seed):
            best.append(min(population, key=_FITNESS))
            sizes.append(fmean(len(tree) for each in population for tree in each.trees))
        return Result(min(best, key=_FITNESS), self._evaluations, fmean(sizes))

    def generations(self, seed: int) -> Iterator[list[Scored]]:
        """Each population in turn. It seeds `random`, which DEAP's constants draw from."""
        random.seed(seed)
        self._evaluations, size = 0, self._settings.population
        population = [
            self._score([self._trees.initial(k) for _ in range(3)], rules.initial())
            for k in range(size)
        ]
        yield population
        for _ in range(self._settings.generations):
            elite = self.elite(population)
            population = elite + [self.child(population) for _ in range(size - len(elite))]
            yield population

    def elite(self, population: list[Scored]) -> list[Scored]:
        """The k-th best branches together, under the best of four rule lists."""
        count = elite_count(len(population), self._settings.elitism)
        ranks = [
            heapq.nsmallest(count, population, key=lambda each, b=b: each.branch_errors[b])
            for b in range(3)
        ]
        elite = []
        for donors in zip(*ranks, heapq.nlargest(count, population, key=_TAU), strict=True):
            trees = [donors[b].trees[b] for b in range(3)]
            elite.append(min((self._score(trees, each.genes) for each in donors), key=_FITNESS))
        return elite

    def child(self, population: list[Scored]) -> Scored:
        """One child: its trees from parents chosen by fitness, its rules from those by tau."""
        settings, entrants = self._settings, self._settings.tournament
        trees = min(random.choices(population, k=entrants), key=_FITNESS).trees
        if random.random() < settings.crossover:
            donor = min(random.choices(population, k=entrants), key=_FITNESS)
            trees = list(map(self._trees.cross, trees, donor.trees))
        if random.random() < settings.mutation:
            trees = list(map(self._trees.mutate, trees))

        genes = max(random.choices(population, k=entrants), key=_TAU).genes
        if random.random() < settings.crossover:
            genes = rules.cross(genes, max(random.choices(population, k=entrants), key=_TAU).genes)
        if random.random() < settings.mutation:
            genes = rules.mutate_rule(genes)
        if random.random() < settings.mutation:
            genes = rules.mutate_criterion(genes, settings.criterion_step)
        return self._score(trees, genes)

    def _score(self, trees: Sequence[gp.PrimitiveTree], genes: rules.Genes) -> Scored:
        self._evaluations += 1
        return self._fitness(trees, genes)
