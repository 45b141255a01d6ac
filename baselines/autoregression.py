"""A linear autoregression of daily temperature anomalies."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from ..runtime.errors import DataError
from ..weather import DailyModel, DailySettings, Floats, Period, SeasonalCurve, Station
from ..weather.least_squares import least_squares
from ..weather.schema import Weight
from ..weather.seasons import added_terms
from ..weather.temperature.daily import Anomalies, seasonal_mean

_ROWS_A_WEIGHT = 10


class Autoregression(DailyModel):
    """A constant plus a weight for each lag, fitted by least squares."""

    constant: Weight
    weights: tuple[Weight, ...]

    @classmethod
    def fit(cls, history: Station, train: Period, settings: DailySettings) -> Self:
        """Fit the seasonal mean, the weights and the variance to the training period."""
        mean = seasonal_mean(history, train, settings)
        rows = Anomalies.of(history, mean, train.days(), settings.lags)
        lags, actual = rows.lags[rows.fittable], rows.actual[rows.fittable]
        if len(actual) < _ROWS_A_WEIGHT * (settings.lags + 1):
            raise DataError(
                f"{history.source} has too many gaps in {train} for an autoregression: only "
                f"{len(actual)} days follow {settings.lags} known ones. Choose another period."
            )
        constant, *weights = least_squares(np.insert(lags, 0, 1, axis=1), actual).tolist()
        model = cls(
            lags=settings.lags,
            mean=mean,
            variance=SeasonalCurve(origin=mean.origin, constant=0),
            constant=constant,
            weights=tuple(weights),
        )
        return model.with_variance(history, train, settings.variance_harmonics)

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        return self.constant + np.cumsum(lags * self.weights, axis=1)[:, -1]

    def formulas(self) -> list[str]:
        terms = ((weight, f"T{k}") for k, weight in enumerate(self.weights, 1))
        return [f"{self.constant:.4g}{added_terms(terms)}"]

    @model_validator(mode="after")
    def _one_weight_a_lag(self) -> Self:
        if len(self.weights) != self.lags:
            raise ValueError(f"{self.lags} lags need as many weights, not {len(self.weights)}")
        return self
