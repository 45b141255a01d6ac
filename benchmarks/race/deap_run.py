"""DEAP's own operators, with one NumPy call a node in float32.

It avoids DEAP's slow habits (`gp.compile`, deep copies), and scores only changed trees.
"""

import operator
import random
from functools import partial
from typing import Any

from deap import gp

from .contender import INITIAL_DEPTHS, Clock, Log, Task
from .formulas import FUNCTIONS, Floats, Token, rmse

_CROSSOVER, _MUTATION, _ELITISM, _LEAF_CHANCE = 0.9, 0.25, 0.02, 0.1  # evoray's defaults
_CONSTANT = partial(random.uniform, -1, 1)

Scored = tuple[float, gp.PrimitiveTree]


def plain(task: Task, columns: Floats, target: Floats) -> Log:
    """Tournaments, subtree crossover and mutation, and an elite."""
    clock, log = Clock(), Log()
    random.seed(task.seed)
    pset = gp.PrimitiveSet("formula", len(columns))
    for name, (function, arity) in FUNCTIONS.items():
        pset.addPrimitive(function, arity, name)
    pset.addEphemeralConstant("constant", _CONSTANT)
    places: Any = {name: k for k, name in enumerate(pset.arguments)}

    def tokens(tree: list[Any]) -> list[Token]:
        return [node.name if node.arity else places.get(node.name, node.value) for node in tree]

    def scored(tree: gp.PrimitiveTree) -> Scored:
        log.node_rows += len(tree) * len(target)
        return rmse(tokens(tree), columns, target), tree

    def child_of(parent: Scored, tree: gp.PrimitiveTree) -> Scored:
        if random.random() < _MUTATION:
            gp.mutUniform(tree, partial(gp.genGrow, min_=0, max_=2), pset)
        changed = len(tree) != len(parent[1]) or any(map(operator.is_not, tree, parent[1]))
        fits = len(tree) <= task.max_size and tree.height <= task.max_depth
        if changed and fits:
            return scored(tree)
        log.node_rows_saved += len(parent[1]) * len(target)
        return parent

    def offspring(ranked: list[Scored]) -> list[Scored]:
        children = ranked[: max(1, round(_ELITISM * len(ranked)))]
        while len(children) < len(ranked):
            draws = (random.choices(range(len(ranked)), k=task.tournament) for _ in range(2))
            parents = [ranked[min(entrants)] for entrants in draws]
            trees = [gp.PrimitiveTree(tree) for _, tree in parents]
            if random.random() < _CROSSOVER:
                gp.cxOnePointLeafBiased(trees[0], trees[1], _LEAF_CHANCE)
            children += map(child_of, parents[: len(ranked) - len(children)], trees)
        return children

    first = (gp.genHalfAndHalf(pset, *INITIAL_DEPTHS) for _ in range(task.population))
    population = [scored(gp.PrimitiveTree(nodes)) for nodes in first]
    for generation in range(task.generations + 1):
        population = offspring(population) if generation else population
        population.sort(key=lambda each: each[0])
        with clock.paused() as seconds:
            log.seconds.append(seconds)
            log.best_formulas.append(tokens(population[0][1]))
            log.sizes.append(sum(len(tree) for _, tree in population) / len(population))
    return log
