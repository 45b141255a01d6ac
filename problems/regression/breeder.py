"""A generation of symbolic regression: small edits, constant optimisation and few duplicates."""

import numpy as np

from ...engine import Evaluate, Genome, Population, Scores
from ...engine.population import Positions
from ...operators import StandardBreeder
from ...operators.elitism import elite_count
from ...operators.trees.constant_optimisation import MAX_ROWS, ConstantOptimiser
from ...operators.trees.edits import edit_trees
from .fitness import ERROR, RegressionFitness
from .settings import RegressionSettings

_SAME_ERROR_BITS = 36  # errors that differ in only so many low bits, 1 in 10⁵, count as the same
_REOPTIMISED = 4  # so many of each generation's best have their constants optimised on all rows


class RegressionBreeder(StandardBreeder):
    """Keeps a large elite, and selects by `ranking`, so that duplicates do not take over."""

    def __init__(
        self, genome: Genome, settings: RegressionSettings, fitness: RegressionFitness
    ) -> None:
        super().__init__(genome, settings)
        self._settings = settings
        data = fitness.evaluator, fitness.target
        self._optimiser = ConstantOptimiser(*data, settings.scaling, settings.max_size)

    def initial(self, count: int, rng: np.random.Generator) -> Population:
        """Random trees, some with optimised constants."""
        return self._optimised(super().initial(count, rng), rng)

    def elite(
        self, population: Population, scores: Scores, evaluate: Evaluate
    ) -> tuple[Population, Scores]:
        """The best. The first few have their constants optimised on all the sampled rows."""
        count = elite_count(len(population), self.settings.elitism)
        best = ranking(scores)[:count]
        if not (self._settings.tuning and count):
            return population.take(best), scores.take(best)
        few = best[:_REOPTIMISED]
        starts, steps = np.zeros(len(few), np.int64), self._settings.tuning_steps
        optimised = self._optimiser.optimise(population.take(few), starts, MAX_ROWS, steps)
        rescored = evaluate(optimised)
        better = np.flatnonzero(rescored.fitness < scores.fitness[few])
        best[better] = len(population) + better
        pool = Population.join([population, optimised])
        return pool.take(best), Scores.join([scores, rescored]).take(best)

    def offspring(
        self, population: Population, scores: Scores, count: int, rng: np.random.Generator
    ) -> Population:
        """Cross, mutate, edit some children and all unchanged ones, then optimise constants."""
        ranks = np.empty(len(population))
        ranks[ranking(scores)] = np.arange(len(population))
        parents = self.pairs(population, ranks, count, rng)
        crossing, mutating = self.variations(count, rng)
        children = self.cross_trees(population, parents, crossing, rng)
        children = self.mutate_trees(children, mutating, rng)
        editing = rng.random(count) < self._settings.edits
        editing |= ~(crossing | mutating) & (self._settings.edits > 0)
        return self._optimised(edit_trees(self._space, children, editing, rng), rng)

    def _optimised(self, population: Population, rng: np.random.Generator) -> Population:
        settings, optimiser = self._settings, self._optimiser
        if not settings.tuning:
            return population
        chosen, position = rng.random((2, len(population)))
        starts = np.where(chosen < settings.tuning, position * optimiser.blocks, -1).astype("i8")
        return optimiser.optimise(population, starts, settings.tuning_rows, settings.tuning_steps)


def ranking(scores: Scores) -> Positions:
    """Positions from best to worst. Duplicates, which have a fitter one's error, come last."""
    order = scores.ranking()
    errors = scores.details[order, ERROR].view(np.int64) >> _SAME_ERROR_BITS
    original = np.zeros(len(order), np.bool_)
    original[np.unique(errors, return_index=True)[1]] = True
    original &= np.isfinite(scores.fitness[order])
    return np.concatenate([order[original], order[~original]])
