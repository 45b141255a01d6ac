"""The base for most plug-ins: the standard operators, and a fitness in plain Python."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from ..engine import Breeder, Evaluator, Population, Problem, Scores, Strategy
from ..engine.problem import SettingsT
from ..operators.strategies.choice import chosen_strategy
from ..runtime.errors import InputError, suggestion
from ..runtime.options import option
from ..storage.arrays import column_view
from .candidate import Candidate, CandidateMaker
from .fitness import Fitness, scores_of
from .switches.choice import Switches
from .switches.settings import StandardSettings


class StandardProblem(Problem[SettingsT]):
    """Define `make_genome`, and either `fitness` for one candidate or `evaluate` for many.

    With neither, name a column as `target`, and the first tree is scored by its `loss` on that.
    """

    Settings: type[SettingsT] = StandardSettings  # pyright: ignore[reportAssignmentType]

    def __init__(self, settings: SettingsT, table: pa.Table) -> None:
        super().__init__(settings, table)
        self._evoray_switches.require_possible()

    @cached_property
    def _evoray_switches(self) -> Switches:  # under a name that no plug-in has
        return Switches(self)

    @cached_property
    def evaluator(self) -> Evaluator:
        """Runs the genome's trees on the table."""
        return Evaluator(self.genome, self.table)

    @cached_property
    def data(self) -> Mapping[str, NDArray[Any]]:
        """The table's columns by name, as read-only arrays."""
        columns = _Columns()
        for name in self.table.column_names:
            columns[name] = column_view(self.table, name)
            columns[name].flags.writeable = False
        return columns

    def make_breeder(self) -> Breeder:
        # A subclass with other settings has its own breeder, which loading the model checks.
        return self._evoray_switches.breeder()

    def make_strategy(self) -> Strategy:
        return chosen_strategy(self)

    def fitness(self, candidate: Candidate) -> float | Sequence[float] | Fitness:
        """A candidate's fitness, or one for each objective. NaN is the worst."""
        raise InputError(f"Define fitness(self, candidate) in {type(self).__name__}.")

    def evaluate(self, population: Population) -> Scores | ArrayLike:
        if self._evoray_switches.has_target:
            return self._evoray_switches.evaluate(population)
        candidates = self._candidate_maker.candidates(population)
        # Random formulas overflow all the time. They get the worst fitness, without a warning.
        with np.errstate(all="ignore"):
            return scores_of([self.fitness(each) for each in candidates], self)

    @cached_property
    def _candidate_maker(self) -> CandidateMaker:
        return CandidateMaker(self.genome, partial(getattr, self, "evaluator"))


class _Columns(dict[str, NDArray[Any]]):
    def __missing__(self, name: str) -> NDArray[Any]:
        no_table = f" Give {option('data')}, or define make_table."
        fix = suggestion(str(name), self) if self else no_table
        raise InputError(f"The table has no column {name!r}.{fix}")
