"""A generation of symbolic regression: no copies, small edits, and tuned constants."""

import numpy as np
from numpy.typing import NDArray

from ...engine import Evaluate, Genome, Population, Scores
from ...operators import StandardBreeder
from ...operators.elitism import elite_count
from .edits import Arithmetic, edit_trees
from .fitness import ERROR, Fitness
from .settings import RegressionSettings
from .tuning import MOST_ROWS, Tuner

_SAME_ERROR_BITS = 36  # errors that differ in only so many low bits, 1 in 10⁵, count as the same
_RETUNED = 4  # the best of each generation are tuned on all rows


class RegressionBreeder(StandardBreeder):
    """Keeps a large elite, and selects by `ranking`, so that copies do not take over."""

    def __init__(self, genome: Genome, settings: RegressionSettings, fitness: Fitness) -> None:
        super().__init__(genome, settings)
        self._own = settings
        self._arithmetic = Arithmetic.of(genome)
        self._tuner = Tuner(fitness, settings.scaling, settings.max_size)

    def initial(self, count: int, rng: np.random.Generator) -> Population:
        """Random trees, some of them tuned."""
        return self._tuned(super().initial(count, rng), rng)

    def elite(
        self, population: Population, scores: Scores, evaluate: Evaluate
    ) -> tuple[Population, Scores]:
        """The best, the first few with their constants tuned on all the rows that tuning sees."""
        count = elite_count(len(population), self.settings.elitism)
        best = ranking(scores)[:count]
        if not (self._own.tuning and count):
            return population.take(best), scores.take(best)
        few = best[:_RETUNED]
        starts = np.zeros(len(few), np.int64)
        tuned = self._tuner.tune(population.take(few), starts, MOST_ROWS, self._own.tuning_steps)
        tried = evaluate(tuned)
        better = np.flatnonzero(tried.fitness < scores.fitness[few])
        best[better] = len(population) + better
        pool, pool_scores = Population.join([population, tuned]), Scores.join([scores, tried])
        return pool.take(best), pool_scores.take(best)

    def offspring(
        self, population: Population, scores: Scores, count: int, rng: np.random.Generator
    ) -> Population:
        """Crossover and mutation, then an edit for some and for all mere copies, then tuning."""
        places = np.empty(len(population))
        places[ranking(scores)] = np.arange(len(population))
        parents = self.pairs(population, places, count, rng)
        crossing, mutating = self.variations(count, rng)
        children = self.cross_trees(population, parents, crossing, rng)
        children = self.mutate_trees(children, mutating, rng)
        editing = rng.random(count) < self._own.edits
        editing |= ~(crossing | mutating) & (self._own.edits > 0)
        return self._tuned(edit_trees(self._space, self._arithmetic, children, editing, rng), rng)

    def _tuned(self, population: Population, rng: np.random.Generator) -> Population:
        if not self._own.tuning:
            return population
        chosen, place = rng.random((2, len(population)))
        starts = np.where(chosen < self._own.tuning, place * self._tuner.blocks, -1).astype(
            np.int64
        )
        return self._tuner.tune(population, starts, self._own.tuning_rows, self._own.tuning_steps)


def ranking(scores: Scores) -> NDArray[np.int64]:
    """Positions from best to worst. One with the error of a fitter one is a copy, and goes last."""
    order = scores.ranking()
    errors = scores.details[order, ERROR].view(np.int64) >> _SAME_ERROR_BITS
    original = np.zeros(len(order), np.bool_)
    original[np.unique(errors, return_index=True)[1]] = True
    original &= np.isfinite(scores.fitness[order])
    return np.concatenate([order[original], order[~original]])
