"""The base for most plug-ins: the standard operators, and a fitness in plain Python."""

from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..engine import Breeder, Evaluator, Population, Problem, Scores
from ..engine.problem import SettingsT
from ..operators import BreedingSettings, StandardBreeder
from ..runtime.errors import InputError, suggestion
from ..runtime.options import option
from ..storage.arrays import column_view
from .candidate import Candidate


class StandardProblem(Problem[SettingsT]):
    """Define `make_genome`, and either `fitness` for one candidate or `evaluate` for many."""

    Settings: type[SettingsT] = BreedingSettings  # pyright: ignore[reportAssignmentType]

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
        return StandardBreeder(self.genome, cast(BreedingSettings, self.settings))

    def fitness(self, candidate: Candidate) -> float:
        """How bad a candidate is: lower is better, and NaN is worst."""
        raise InputError(f"Define fitness(self, candidate) in {type(self).__name__}.")

    def evaluate(self, population: Population) -> Scores | ArrayLike:
        places = range(len(population))
        candidates = (Candidate(self.genome, population, k, lambda: self.evaluator) for k in places)
        # Random formulas overflow all the time. They get the worst fitness, without a warning.
        with np.errstate(all="ignore"):
            return [self._checked(self.fitness(each)) for each in candidates]

    def _checked(self, fitness: Any) -> float:
        if isinstance(fitness, np.ndarray) and fitness.ndim == 0:  # as np.where gives for scalars
            fitness = fitness[()]
        if not isinstance(fitness, Real | np.bool_):
            raise InputError(
                f"{type(self).__name__}.fitness must return one number, not a "
                f"{type(fitness).__name__}. Lower is better."
            )
        return float(fitness)


class _Columns(dict[str, NDArray[Any]]):
    def __missing__(self, name: str) -> NDArray[Any]:
        no_table = f" Give {option('data')}, or define make_table."
        fix = suggestion(str(name), self) if self else no_table
        raise InputError(f"The table has no column {name!r}.{fix}")
