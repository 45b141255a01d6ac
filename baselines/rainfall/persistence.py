"""Persistence: the forecast is the total of the window that has just ended."""

from typing import ClassVar, Self

from ...weather import RAIN_LAGS, Floats, Period, RainSettings, Station
from .lag_regression import LagRegression, training_arrays

_LAST_WINDOW = "r_t1"


class Persistence(LagRegression):
    """The rainfall of the window that has just ended."""

    Settings: ClassVar[type[RainSettings]] = RainSettings

    @classmethod
    def fit(cls, history: Station, train: Period, settings: RainSettings) -> Self:
        """There is nothing to learn, but it needs the same rows as the other models."""
        return cls(target=training_arrays(history, train, settings)[0])

    def predict(self, lags: Floats) -> Floats:
        return lags[:, RAIN_LAGS.index(_LAST_WINDOW)]

    def formulas(self) -> list[str]:
        return [_LAST_WINDOW]
