"""A generation with the switches on: small edits, constant optimisation and few duplicates."""

import numpy as np

from ...engine import Evaluate, Genome, Population, Scores
from ...engine.kernel.derivatives import real_constants
from ...engine.population import Floats, Positions
from ...operators import BreedingSettings, StandardBreeder
from ...operators.elitism import elite_count
from ...operators.trees.constant_optimisation import MAX_ROWS, ConstantOptimiser
from ...operators.trees.edits import edit_trees
from ...operators.trees.pattern_search import pattern_search
from ...operators.trees.reweighting import ReweightedOptimiser
from .fitness import ERROR, UNBOUNDED, handicapped
from .settings import in_force

_CLEAR_LEAD = 1 / 0.9
_SAME_ERROR_BITS = 36  # errors that differ in only so many low bits, 1 in 10⁵, count as the same
_REOPTIMISED = 4  # so many of each generation's best have their constants optimised on all rows


class SwitchBreeder(StandardBreeder):
    """The standard operators, with the switches `edits`, `tuning` and `distinct`.

    Without an `optimiser`, constants are optimised in the elite, by the problem's fitness.
    """

    def __init__(
        self,
        genome: Genome,
        settings: BreedingSettings,
        optimiser: ConstantOptimiser | ReweightedOptimiser | None,
        by_loss: bool,
    ) -> None:
        super().__init__(genome, settings)
        self._settings, self._optimiser, self._by_loss = in_force(settings), optimiser, by_loss
        self._real = real_constants(genome)

    def initial(self, count: int, rng: np.random.Generator) -> Population:
        """Random trees, some with optimised constants."""
        return self._optimised(super().initial(count, rng), rng)

    def elite(
        self, population: Population, scores: Scores, evaluate: Evaluate
    ) -> tuple[Population, Scores]:
        """The best. The first few have their constants optimised on all the sampled rows."""
        count = elite_count(len(population), self.settings.elitism)
        best = self._ranking(scores)[:count]
        if not (self._settings.tuning and count):
            return population.take(best), scores.take(best)
        steps = self._settings.tuning_steps
        if self._optimiser:
            few = best[:_REOPTIMISED]
            starts = np.zeros(len(few), np.int64)
            optimised = self._optimiser.optimise(population.take(few), starts, MAX_ROWS, steps)
            rescored = evaluate(optimised)
            better = np.flatnonzero(rescored.fitness < scores.fitness[few])
        else:
            few = best[: elite_count(min(count, 2 * _REOPTIMISED), self._settings.tuning)]
            chosen, better = (population.take(few), scores.take(few)), np.arange(len(few))
            optimised, rescored = pattern_search(*chosen, self._real, evaluate, steps)
        best[better] = len(population) + better
        pool = Population.join([population, optimised])
        return pool.take(best), Scores.join([scores, rescored]).take(best)

    def offspring(
        self, population: Population, scores: Scores, count: int, rng: np.random.Generator
    ) -> Population:
        """Cross, mutate, edit some children and all unchanged ones, then optimise constants."""
        if (self._settings.distinct or self._two_rankings(scores)) and not self._is_lexicase():
            ranks = np.empty(len(population))
            ranks[self._ranking(scores)] = np.arange(len(population))
            parents = self.pairs(population, ranks, count, rng)
        else:
            parents = self._selected_pairs(population, scores, count, rng)
        crossing, mutating = self.variations(count, rng)
        children = self.cross_trees(population, parents, crossing, rng)
        children = self.mutate_trees(children, mutating, rng)
        editing = rng.random(count) < self._settings.edits
        editing |= ~(crossing | mutating) & (self._settings.edits > 0)
        editing = editing[:, None]
        if children.trees > 1:
            editing = editing & (
                rng.integers(children.trees, size=(count, 1)) == range(children.trees)
            )
        children = edit_trees(self._space, children, editing.ravel(), rng)
        if self.genome.genes:
            children = children.with_genes(self.breed_genes(population, scores, parents, rng))
        return self._optimised(children, rng)

    def _two_rankings(self, scores: Scores) -> bool:
        """Whether a formula that may have a pole is clearly the best, as a law would be."""
        if not self._settings.bounded or scores.several is not None:
            return False
        free, best = np.fmin.reduce(scores.details[:, UNBOUNDED]), np.fmin.reduce(scores.fitness)
        return bool(handicapped(free, _CLEAR_LEAD) < best)

    def _ranking(self, scores: Scores) -> Positions:
        """With two rankings, every other place ignores poles: a law is found in steps too."""
        order = self._by_fitness(scores)
        if not self._two_rankings(scores):
            return order
        free = self._by_fitness(scores.changed(fitness=scores.details[:, UNBOUNDED].copy()))
        both = np.column_stack([order, free]).ravel()
        return both[np.sort(np.unique(both, return_index=True)[1])]

    def _by_fitness(self, scores: Scores) -> Positions:
        if not self._settings.distinct:
            return scores.ranking()
        return ranking(scores, scores.details[:, ERROR] if self._by_loss else scores.fitness)

    def _optimised(self, population: Population, rng: np.random.Generator) -> Population:
        settings, optimiser = self._settings, self._optimiser
        if optimiser is None:
            return population
        chosen, position = rng.random((2, len(population)))
        starts = np.where(chosen < settings.tuning, position * optimiser.blocks, -1).astype("i8")
        return optimiser.optimise(population, starts, settings.tuning_rows, settings.tuning_steps)


def ranking(scores: Scores, errors: Floats) -> Positions:
    """Positions from best to worst. Duplicates, which have a fitter one's error, come last."""
    order = scores.ranking()
    rounded = errors[order].view(np.int64) >> _SAME_ERROR_BITS
    original = np.zeros(len(order), np.bool_)
    original[np.unique(rounded, return_index=True)[1]] = True
    original &= np.isfinite(scores.fitness[order])
    return np.concatenate([order[original], order[~original]])
