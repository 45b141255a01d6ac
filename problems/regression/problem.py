"""Symbolic regression as a problem for the engine: a table problem with every switch on."""

from typing import Any

from ...engine.kernel.python_functions import arity_of
from ...engine.primitives import PRIMITIVES
from ..tabular import Functions, TableProblem
from .settings import RegressionSettings


class Regression(TableProblem[RegressionSettings]):
    """Symbolic regression: a formula for one column of a table, and the best at each size."""

    Settings = RegressionSettings
    constants = (-2, 2)

    @property
    def functions(self) -> Functions:  # pyright: ignore[reportIncompatibleVariableOverride]
        own, names = getattr(self, "_evoray_functions", {}), self.settings.functions
        return [_named(own[n], n) if ":" in n else PRIMITIVES[n].function for n in names]


def _named(entry: Any, label: str) -> tuple[Any, int, str]:
    function, arity = entry if isinstance(entry, tuple) else (entry, arity_of(entry))
    return function, arity, label.rpartition(":")[2]
