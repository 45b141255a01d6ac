"""A small problem, and ways to run it and compare the results."""

from dataclasses import replace

import numpy as np

from evoray.engine import Evaluator, Genome, Problem, Scores
from evoray.engine.coordinator import search
from evoray.engine.executor import LocalExecutor
from evoray.engine.history import History
from evoray.engine.streams import Streams
from evoray.operators import BreedingSettings, StandardBreeder
from evoray.operators.migration import Migration
from tests.engine.genomes import GENES, arithmetic
from tests.engine.reference import table_of

_X, _Y, _Z = np.random.default_rng(0).normal(size=(3, 40))
TABLE = table_of(x=_X, y=_Y, z=_Z, target=_X * _Y + _Z * _Z * _X)
GENOME = Genome({"f": arithmetic()}, GENES)


class Fit(Problem):
    """Fit a polynomial, and make one gene small."""

    def __init__(self, **settings):
        defaults = {"population": 24, "generations": 8, "migration_interval": 3, "migrants": 2}
        super().__init__(BreedingSettings(**(defaults | settings)), TABLE)
        self.evaluator = Evaluator(self.genome, TABLE)

    def make_genome(self):
        return GENOME

    def make_breeder(self):
        return StandardBreeder(self.genome, self.settings)

    def evaluate(self, population):
        scores = self.evaluator.rmse(population, "target")
        return Scores(scores.fitness + population.genes[:, 2], population.genes[:, :2], scores.work)


def events_of(problem, state=None, seed=1, executor=None):
    settings, executor = problem.settings, executor or LocalExecutor(problem)
    return list(search(settings, Streams(seed), executor, Migration(settings), state))


def history_of(events):
    history = History()
    for event in events:
        history.extend(event.news)
    return history


def outcome(events):
    """All that must not depend on timing."""
    history = history_of(events)
    reports = [replace(report, seconds=0) for report in history.reports]
    return [island.record() for island in events[-1].state.islands], reports, history.moves
