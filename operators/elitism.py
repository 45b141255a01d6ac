"""Elitism: which individuals pass to the next generation without breeding."""

import numpy as np

from ..engine import Evaluate, Population, Scores
from ..engine.population import Floats, Positions


def elite_count(population: int, share: float) -> int:
    """The size of the elite. Any share above 0 keeps at least one."""
    return max(1, int(share * population + 1e-9)) if share > 0 else 0


def lowest(errors: Floats, count: int) -> Positions:
    """The positions of the `count` lowest errors, as a stable sort gives them, but faster."""
    if not 0 < count < len(errors):
        return errors.argsort(kind="stable")[:count]
    (near,) = (~(errors > np.partition(errors, count - 1)[count - 1])).nonzero()
    return near[errors[near].argsort(kind="stable")[:count]]


def elite_merge(
    population: Population, tree_errors: Floats, gene_errors: Floats, count: int, evaluate: Evaluate
) -> tuple[Population, Scores]:
    """An elite assembled from the best parts (Cramer, Kampouridis and Freitas, 2018).

    The k-th joins the k-th best tree of each position, by `tree_errors` (individuals × trees). It
    tries the genes of each of those donors and the k-th best by `gene_errors`, and keeps the
    fittest. Lower errors are better, NaN is last, and in a tie the earlier wins. Trees beyond
    those of `tree_errors` come with the genes.
    """
    donors = np.column_stack([lowest(errors, count) for errors in (*tree_errors.T, gene_errors)])
    tries = donors.shape[1]
    trees = np.repeat(donors.reshape(-1, 1), population.trees, axis=1)
    trees[:, : tries - 1] = np.repeat(donors[:, :-1], tries, axis=0)
    trials = population.assemble(trees, population.genes[donors.ravel()])
    scores = evaluate(trials)
    best = tries * np.arange(len(donors)) + scores.fitness.reshape(-1, tries).argmin(axis=1)
    return trials.take(best), scores.take(best)
