"""Where the work of a search is done."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

from .archive import Archive
from .island import EpochResult, EpochTask, run_epoch
from .population import Population
from .problem import Evaluate, Problem, score, validation_errors
from .scores import Scores
from .streams import Streams

_SMOKE_TEST_SIZE = 8


class Executor(Protocol):
    """Runs the epochs of a problem's islands. Where and in what order must not change a result."""

    def advance(self, tasks: Sequence[EpochTask]) -> list[EpochResult]:
        """Run each task, and return the results in the same order."""
        ...


class LocalExecutor:
    """Does all the work in this process."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.breeder = problem.make_breeder()
        self._members: dict[Streams, LocalExecutor] = {}

    def evaluate(self, population: Population) -> Scores:
        """Score a population."""
        return score(self.problem, population)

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

    def smoke_test(self) -> Archive:
        """Run a tiny search, to compile the code and expose mistakes before the real one."""
        size = min(_SMOKE_TEST_SIZE, self.problem.settings.population)
        island, _ = self.run_epoch(EpochTask(Streams(0), number=0, size=size, start=None, until=1))
        return island.result

    def run_epoch(self, task: EpochTask, evaluate: Evaluate | None = None) -> EpochResult:
        """Run a task on this executor's problem. `evaluate` can send the scoring to workers."""
        validates = type(self.problem).validate is not Problem.validate
        validate = partial(validation_errors, self.problem) if validates else None
        learn = self.problem.learn if type(self.problem).learn is not Problem.learn else None
        return run_epoch(task, self.breeder, evaluate or self.evaluate, validate, learn)
