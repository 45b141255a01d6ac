"""The evolved models, one plug-in each, and the base classes that plug-ins build on."""

from .candidate import Candidate
from .forecasting import ForecastProblem
from .solution import Solution
from .standard import StandardProblem
from .tabular import TableProblem, TableSettings, primitive_set

__all__ = [
    "Candidate",
    "ForecastProblem",
    "Solution",
    "StandardProblem",
    "TableProblem",
    "TableSettings",
    "primitive_set",
]
