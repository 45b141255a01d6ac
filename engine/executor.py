"""Where the work of a search is done."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from .archive import Archive
from .history import GenerationStats
from .hypervolume import hypervolume
from .island import EpochResult, EpochTask, Island, first_generation, next_generation
from .objectives import check_objectives, declared_reference, signs_of
from .population import Population, frozen
from .problem import Problem, score, validation_errors
from .reuse import has_own_fitness, reusing
from .scores import Scores, Work
from .strategy import Evaluate
from .streams import Streams, global_random_state

_SMOKE_TEST_SIZE = 8


class Executor(Protocol):
    """Runs the epochs of a problem's islands. Where and in what order must not change a result."""

    def advance(self, tasks: Sequence[EpochTask]) -> list[EpochResult]:
        """Run each task, and return the results in the same order."""
        ...


class LocalExecutor:
    """Does all the work in this process."""

    def __init__(self, problem: Problem) -> None:
        check_objectives(problem)
        self.problem = problem
        self.strategy = problem.make_strategy()
        self._reuses_scores, self._has_scored = has_own_fitness(problem), False
        self._members: dict[Streams, LocalExecutor] = {}

    def evaluate(self, population: Population) -> Scores:
        """Score a population."""
        if self._has_scored or not self._reuses_scores:
            return score(self.problem, population)
        self._has_scored, before = True, global_random_state()
        scores = score(self.problem, population)
        if global_random_state() != before:
            logging.getLogger("evoray.engine").warning(
                f"{type(self.problem).__name__} uses a global random generator as it scores. The "
                "seed does not decide that noise, and an unchanged child keeps its parent's. Draw "
                "from candidate.rng or population.rng instead."
            )
        return scores

    def advance(self, tasks: Sequence[EpochTask]) -> list[EpochResult]:
        """Run one task after another."""
        return [self.member(task.streams).run_epoch(task) for task in tasks]

    def member(self, streams: Streams) -> "LocalExecutor":
        """The executor of one member. A bagged one has its own problem, on its own sample."""
        problem = self.problem
        if problem.settings.members == 1:
            return self
        if streams not in self._members:
            sample = problem.member_table(streams.member, streams.resampling())
            self._members[streams] = LocalExecutor(type(problem)(problem.settings, sample))
        return self._members[streams]

    def smoke_test(self, evaluate: Evaluate | None = None) -> Archive:
        """Run a tiny search, to compile the code and expose mistakes before the real one."""
        size = min(_SMOKE_TEST_SIZE, self.problem.settings.population)
        task = EpochTask(Streams(0), number=0, size=size, start=None, until=1)
        return self.run_epoch(task, evaluate)[0].result

    def run_epoch(self, task: EpochTask, evaluate: Evaluate | None = None) -> EpochResult:
        """Run some generations. How a search is cut into epochs does not change its result.

        `evaluate` can send the scoring to workers.
        """
        island, stats, work, generation = task.start, [], [], 0
        evaluate = evaluate or self.evaluate
        if island and island.scores.errors is not None and not island.scores.errors.size:
            # A checkpoint leaves out the errors by case. Computing them again is not counted.
            errors = evaluate(island.population.with_seeds(island.scores.seeds)).errors
            island = replace(island, scores=island.scores.changed(errors=errors))

        def counting(population: Population) -> Scores:  # the elite's evaluations count too
            seeds = task.streams.noise(task.number, generation, len(work), len(population))
            scoring = evaluate
            if island and self._reuses_scores:
                scoring = reusing(evaluate, island.population, island.scores)
            work.append((scores := scoring(population.with_seeds(seeds))).work)
            return scores

        while island is None or island.generation < task.until:
            start, generation = time.perf_counter(), island.generation + 1 if island else 0
            rng = task.streams.generation(task.number, generation)
            if island is None:
                island = first_generation(task.size, self.strategy, counting, rng, task.first)
                signs, reference = signs_of(self.problem), declared_reference(self.problem)
                island = replace(island, signs=signs, reference=reference)
            else:
                island = next_generation(island, self.strategy, counting, rng)
            if type(self.problem).validate is not Problem.validate:
                island = self._validated(island)
            if type(self.problem).learn is not Problem.learn:
                rng = task.streams.learning(task.number, generation)
                learnt = self.problem.learn(island.learnt, island.population, island.scores, rng)
                island = replace(island, learnt=None if learnt is None else frozen(learnt, "f8"))
            stats.append(_statistics(task, island, sum(work, Work()), time.perf_counter() - start))
            work.clear()
        return island, stats

    def _validated(self, island: Island) -> Island:
        """The island after the best of its generation has been scored on the validation data."""
        if island.scores.several is None:
            first = [island.scores.keys.argmin()]
            best = Archive(island.population.take(first), island.scores.take(first))
        else:
            best = Archive.of(island.population, island.scores)
        if (errors := validation_errors(self.problem, best.population)) is None:
            return island
        if (violations := best.scores.violations) is not None:  # validation cannot excuse them
            more = 0.0 if errors.violations is None else errors.violations
            errors = errors.changed(violations=violations + more)
        if island.chosen is None:
            return replace(island, chosen=Archive.of(best.population, errors))
        chosen = island.chosen.after(best.population, errors, island.archive_limit)
        return replace(island, chosen=chosen)


def _statistics(task: EpochTask, island: Island, work: Work, seconds: float) -> GenerationStats:
    scores = island.scores
    feasible = scores.fitness if scores.violations is None else scores.fitness[scores.feasible]
    fitness = np.sort(feasible) if len(feasible) else [np.inf]
    return GenerationStats(
        member=task.streams.member,
        island=task.number,
        generation=island.generation,
        best_fitness=float(fitness[0]),
        median_fitness=float(fitness[(len(fitness) - 1) // 2]),
        best_so_far=island.archive.best_feasible,
        mean_size=len(island.population.symbols) / len(island.population),
        **vars(work),
        seconds=seconds,
        hypervolume=hypervolume(island.archive.scores, island.reference),
        violation=island.archive.violation,
        feasible_share=len(feasible) / len(scores),
    )
