"""The generations: tournaments, one operator for each child, and a choice by validation."""

import heapq
import random
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from deap import gp

from evoray.operators.elitism import elite_count
from evoray.problems.temperature.seasonal import GPARMA
from evoray.problems.temperature.seasonal.grammar import genome_of
from evoray.problems.temperature.seasonal.problem import GPARMASettings
from evoray.storage.arrays import column_view

from .fitness import Fitness
from .trees import TreeOperators

_FITNESS = attrgetter("fitness")


class _Scored(NamedTuple):
    tree: gp.PrimitiveTree
    fitness: float


class Result(NamedTuple):
    """The work done, the mean nodes in a tree along the way, and the least errors."""

    evaluations: int
    tree_size: float
    fitness: float
    validation: float


class Search:
    """One member's search on a table of origins."""

    def __init__(self, settings: GPARMASettings, table: pa.Table) -> None:
        inputs, held = GPARMA.inputs(settings), column_view(table, "validation") == 1
        self._settings = settings
        self._trees = TreeOperators(genome_of(inputs).trees["index"], settings)
        self._fitness = Fitness(inputs, table.filter(~held), settings.horizon)
        self._validation = Fitness(inputs, table.filter(held), settings.horizon)

    @np.errstate(all="ignore")
    def run(self, seed: int) -> Result:
        """A whole search. It seeds `random`, which DEAP's constants draw from."""
        random.seed(seed)
        settings, size = self._settings, self._settings.population
        elite = elite_count(size, settings.elitism)
        population = [self._score(self._trees.initial(k)) for k in range(size)]
        sizes, fitnesses, validations = [], [], []
        for generation in range(settings.generations + 1):
            if generation:
                children = [self._score(self._child(population)) for _ in range(size - elite)]
                population = heapq.nsmallest(elite, population, key=_FITNESS) + children
            best = min(population, key=_FITNESS)
            sizes.append(fmean(len(each.tree) for each in population))
            fitnesses.append(best.fitness)
            validations.append(self._validation(best.tree))
        evaluations = size + settings.generations * (size - elite)
        return Result(evaluations, fmean(sizes), min(fitnesses), min(validations))

    def _child(self, population: list[_Scored]) -> gp.PrimitiveTree:
        settings, draw, parent = self._settings, random.random(), self._parent(population)
        if draw < settings.crossover:
            return self._trees.cross(parent, self._parent(population))
        if draw >= settings.crossover + settings.mutation:
            return parent
        regrows = random.random() < settings.subtree_share
        return self._trees.regrow(parent) if regrows else self._trees.change_node(parent)

    def _parent(self, population: list[_Scored]) -> gp.PrimitiveTree:
        return min(random.choices(population, k=self._settings.tournament), key=_FITNESS).tree

    def _score(self, tree: gp.PrimitiveTree) -> _Scored:
        return _Scored(tree, self._fitness(tree))
