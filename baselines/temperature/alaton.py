"""Alaton's model of daily temperature."""

from typing import ClassVar, Self

import numpy as np

from ...weather import DailySettings, Days, Floats, Period, Station
from ...weather.gaps import MaxDropped
from ...weather.seasons import MonthlyVariance
from ...weather.temperature.daily import DailyTerms, Trend
from .mean_reversion import MeanReversion


class AlatonSettings(DailyTerms):
    """The model's form is fixed: one lag, one annual harmonic and twelve variances."""

    trend: Trend = True
    max_dropped: MaxDropped = 0.25


class Alaton(MeanReversion):
    """Daily temperature reverts to one annual harmonic, with a variance a month (Alaton's model).

    See section 3.1.1 of Alexandridis, Kampouridis and Cramer (2017).
    """

    Settings: ClassVar[type[AlatonSettings]] = AlatonSettings

    variance: MonthlyVariance  # pyright: ignore[reportIncompatibleVariableOverride]

    @classmethod
    def fit(cls, history: Station, train: Period, settings: AlatonSettings) -> Self:
        """Fit equation 5 and the persistence by least squares, and the variances to the errors."""
        form = DailySettings(**dict(settings), lags=1, harmonics=1)
        reversion = MeanReversion.without_variance(history, train, form)
        variance = MonthlyVariance.fit(train.days(), reversion.residuals(history, train))
        return cls(mean=reversion.mean, variance=variance, persistence=reversion.persistence)

    def deviation(self, days: Days) -> Floats:
        return np.sqrt(self.variance.at(days))
