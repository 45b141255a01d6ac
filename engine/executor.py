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

_MINIATURE = 8


class Executor(Protocol):
    """Runs legs of one problem's islands. The results must not depend on where or in what order."""

    def advance(self, legs: Sequence[EpochTask]) -> list[EpochResult]:
        """Run each leg, and return the arrivals in the same order."""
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

    def advance(self, legs: Sequence[EpochTask]) -> list[EpochResult]:
        """Run one leg after another."""
        return [self.member(leg.streams).run_epoch(leg) for leg in legs]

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
        """Run a miniature search, to compile the code and show mistakes before the real one."""
        size = min(_MINIATURE, self.problem.settings.population)
        island, _ = self.run_epoch(EpochTask(Streams(0), number=0, size=size, start=None, until=1))
        return island.result

    def run_epoch(self, leg: EpochTask, evaluate: Evaluate | None = None) -> EpochResult:
        """Run a leg on this executor's problem. `evaluate` may have the scoring done elsewhere."""
        validates = type(self.problem).validate is not Problem.validate
        validate = partial(validation_errors, self.problem) if validates else None
        learn = self.problem.learn if type(self.problem).learn is not Problem.learn else None
        return run_epoch(leg, self.breeder, evaluate or self.evaluate, validate, learn)
