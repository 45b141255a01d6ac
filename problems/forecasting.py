"""A problem whose result forecasts a station's weather."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from ..engine import Archive, Problem
from ..engine.problem import SettingsT
from ..weather import Forecaster, LagMatrix, Period, Station
from ..weather.ensemble import Ensemble


class ForecastProblem(Problem[SettingsT]):
    """Joins a search to station data. `history` always ends before the first test day."""

    guarded: ClassVar["type[ForecastProblem] | None"] = None
    """The problem that a built-in one hands over to when its setting `guarded` is on."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # The stand-in would pass over whatever a subclass changes, so it is not inherited.
        if "guarded" not in vars(cls):
            cls.guarded = None
            cls.presets = {k: v for k, v in cls.presets.items() if not v.get("guarded")}

    @classmethod
    @abstractmethod
    def training_matrix(cls, history: Station, train: Period, settings: SettingsT) -> LagMatrix:
        """The table to search on."""

    @abstractmethod
    def model(self, archive: Archive, history: Station, train: Period) -> Forecaster:
        """The forecaster that a finished search gives."""

    @classmethod
    def combine(
        cls, members: Sequence[Any], history: Station, train: Period, settings: SettingsT
    ) -> Any:
        """One forecaster from those of the bagged members. By default it is their mean."""
        return members[0] if len(members) == 1 else Ensemble(members)

    @classmethod
    @abstractmethod
    def load(cls, stored: Mapping[str, Any]) -> Forecaster:
        """Rebuild a forecaster from its `stored()`. Raises `ValueError` on a damaged one."""
