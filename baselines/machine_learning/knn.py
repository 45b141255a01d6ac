"""Nearest neighbours, as the SMGP paper sets them."""

from typing import ClassVar, Self

from pydantic import Field

from ...runtime.errors import DataError
from ...weather import Period, RainSettings, Station
from ..learners.neighbours import Neighbours
from ..rainfall.lag_regression import training_arrays
from .forecasters import LearnedRain


class KNNSettings(RainSettings):
    """The default is that of the paper's section 4.3."""

    neighbours: int = Field(default=8, ge=1, description="Training days that a forecast averages")


class KNN(LearnedRain):
    """The mean rainfall after the training days whose lags were most like today's."""

    Settings: ClassVar[type[KNNSettings]] = KNNSettings

    @classmethod
    def fit(cls, history: Station, train: Period, settings: KNNSettings) -> Self:
        """Keep the training rows."""
        target, lags, actual = training_arrays(history, train, settings)
        if len(lags) < settings.neighbours:
            raise DataError(
                f"{history.source} has {len(lags):,} training rows in {train}, too few for "
                f"{settings.neighbours:,} neighbours. Lower neighbours, or train on more years."
            )
        return cls(target=target, learner=Neighbours.fit(lags, actual, settings.neighbours))
