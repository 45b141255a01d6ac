"""Who passes to the next generation without breeding."""

import numpy as np
from numpy.typing import NDArray

from ..engine import Evaluate, Population, Scores


def elite_count(population: int, share: float) -> int:
    """The size of the elite. Any share above 0 keeps at least one."""
    return max(1, int(share * population + 1e-9)) if share > 0 else 0


def lowest(errors: NDArray[np.float64], count: int) -> NDArray[np.int64]:
    """The first `count` positions of a stable sort, which is done for only a few more."""
    if not 0 < count < len(errors):
        return errors.argsort(kind="stable")[:count]
    (near,) = (~(errors > np.partition(errors, count - 1)[count - 1])).nonzero()
    return near[errors[near].argsort(kind="stable")[:count]]


def plain_elite(population: Population, scores: Scores, count: int) -> tuple[Population, Scores]:
    """The best, as they are."""
    best = lowest(scores.fitness, count)
    return population.take(best), scores.take(best)


def elite_merge(
    population: Population,
    tree_errors: NDArray[np.float64],
    gene_errors: NDArray[np.float64],
    count: int,
    evaluate: Evaluate,
) -> tuple[Population, Scores]:
    """An elite assembled from the best parts (Cramer, Kampouridis and Freitas, 2018).

    The k-th joins the k-th best tree of each position, by `tree_errors` (individuals × trees). It
    tries the genes of each of those donors and the k-th best by `gene_errors`, and keeps the
    fittest. Lower errors are better, NaN is last, and of equals the earlier wins. Trees beyond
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
