"""The baseline forecasts that every model's are compared with."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..weather import DailyMean, DailySettings, Floats, Forecast, Period, Station, Target
from .autoregression import Autoregression
from .climatology import AnyClimatology, Climatology


@dataclass(frozen=True)
class Baselines:
    """Climatology, and for daily temperature also a least-squares AR(5)."""

    climatology: AnyClimatology
    ar5: Autoregression | None = None

    @classmethod
    def fit(cls, target: Target, history: Station, train: Period) -> Self:
        """The baselines of a target. They do not depend on a model's settings."""
        climatology = Climatology.beside(target, history)
        if not isinstance(target, DailyMean):
            return cls(climatology)
        return cls(climatology, Autoregression.fit(history, train, DailySettings(lags=5)))

    def columns(self, station: Station, forecast: Forecast) -> dict[str, Floats]:
        """Each baseline's value for each row. Where AR(5) lacks its lags, it is climatology."""
        days = forecast.days
        climatology = self.climatology.at(days)
        if self.ar5 is None:
            return {"climatology": climatology}
        linear = self.ar5.forecast(station, Period(days[0].item(), days[-1].item())).on(days)
        return {"climatology": climatology, "ar5": np.where(np.isnan(linear), climatology, linear)}

    def stored(self) -> dict[str, Any]:
        """The entries of `model.json`."""
        linear = {"ar5": self.ar5.stored()} if self.ar5 else {}
        return {"climatology": self.climatology.stored(), **linear}

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `stored`. Raises `ValueError` or `KeyError` on a damaged one."""
        climatology = Climatology.load(stored["climatology"])
        daily = isinstance(climatology.target, DailyMean)
        return cls(climatology, Autoregression.load(stored["ar5"]) if daily else None)
