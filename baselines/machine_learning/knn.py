"""Nearest neighbours, as the SMGP paper sets them."""

from typing import Any, ClassVar

from pydantic import Field

from ...runtime.errors import DataError
from ...weather import Floats, Period, RainSettings, Station
from ..learners.neighbours import Neighbours
from .forecasters import LearnedRain


class KNNSettings(RainSettings):
    """The default is that of the paper's section 4.3."""

    neighbours: int = Field(default=8, ge=1, description="Training days that a forecast averages")


class KNN:
    """The mean rainfall after the training days whose lags were most like today's."""

    Settings = KNNSettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    @classmethod
    def fit(cls, history: Station, train: Period, settings: KNNSettings) -> LearnedRain:
        """Keep the training rows."""

        def learn(rows: Floats, values: Floats) -> Neighbours:
            if len(rows) < settings.neighbours:
                raise DataError(
                    f"{history.source} has {len(rows):,} training rows in {train}, too few for "
                    f"{settings.neighbours:,} neighbours. Lower neighbours, or train on more years."
                )
            return Neighbours.fit(rows, values, settings.neighbours)

        return LearnedRain.fit(history, train, settings, learn)

    load = staticmethod(LearnedRain.load)
