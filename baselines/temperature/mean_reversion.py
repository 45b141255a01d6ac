"""What Alaton's and Benth's models share: anomalies that revert to 0 at a constant speed."""

import math
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...weather import DailyModel, DailySettings, Floats, Period, SeasonalCurve, Station
from ...weather.least_squares import least_squares
from ...weather.temperature.daily import training_anomalies

_MOST_PERSISTENCE = 0.999


class MeanReversion(DailyModel):
    """An Ornstein–Uhlenbeck process seen once a day, which is an AR(1) without a constant.

    This is equation 7 of Alexandridis, Kampouridis and Cramer (2017), with `persistence` for a.
    """

    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    lags: int = Field(default=1, ge=1, le=1)
    persistence: float = Field(gt=-1, lt=1)

    @classmethod
    def without_variance(cls, history: Station, train: Period, settings: DailySettings) -> Self:
        """Fit the seasonal mean and the persistence by least squares."""
        mean, rows, _ = training_anomalies(history, train, settings)
        [slope] = least_squares(rows.lags[rows.fittable], rows.actual[rows.fittable]).tolist()
        persistence = min(max(slope, -_MOST_PERSISTENCE), _MOST_PERSISTENCE)
        variance = SeasonalCurve(origin=mean.origin, constant=0)
        return cls(mean=mean, variance=variance, persistence=persistence)

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        return self.persistence * lags[:, 0]

    def formulas(self) -> list[str]:
        return [f"{self.persistence:.4g}*T1"]

    def describe(self) -> list[str]:
        step, *rest = super().describe()
        if self.persistence <= 0:
            return [f"T0 = {step}", *rest]
        speed = f"speed of mean reversion = {-math.log(self.persistence):.4g} a day"
        return [f"T0 = {step}", speed, *rest]
