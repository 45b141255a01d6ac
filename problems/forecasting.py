"""A problem whose result forecasts a station's weather."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from ..engine import Archive, Problem
from ..weather import Forecaster, LagMatrix, Period, Station


class ForecastProblem(Problem):
    """Joins a search to station data. `history` always ends before the first test day."""

    @classmethod
    @abstractmethod
    def training_matrix(cls, history: Station, train: Period, settings: Any) -> LagMatrix:
        """The table to search on."""

    @abstractmethod
    def model(self, archive: Archive, history: Station, train: Period) -> Forecaster:
        """The forecaster that a finished search gives."""

    @classmethod
    @abstractmethod
    def load(cls, stored: Mapping[str, Any]) -> Forecaster:
        """Rebuild a forecaster from its `stored()`. Raises `ValueError` on a damaged one."""
