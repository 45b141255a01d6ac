"""Benth's model of daily temperature."""

from typing import ClassVar, Self

from ...weather import DailySettings, Period, Station
from ...weather.gaps import MaxDropped
from ...weather.temperature.daily import DailyTerms, Harmonics, Trend, VarianceHarmonics
from .mean_reversion import MeanReversion


class BenthSettings(DailyTerms):
    """The lengths of the two Fourier series, which the paper does not give."""

    harmonics: Harmonics = 2
    trend: Trend = True
    variance_harmonics: VarianceHarmonics = 4
    max_dropped: MaxDropped = 0.25


class Benth(MeanReversion):
    """Daily temperature reverts to a Fourier mean, with a Fourier variance (Benth's model).

    See section 3.1.2 of Alexandridis, Kampouridis and Cramer (2017).
    """

    Settings: ClassVar[type[BenthSettings]] = BenthSettings

    @classmethod
    def fit(cls, history: Station, train: Period, settings: BenthSettings) -> Self:
        """Fit equations 8, 7 and 9 in turn, each by least squares."""
        model = cls.without_variance(history, train, DailySettings(**dict(settings), lags=1))
        return model.with_variance(history, train, settings.variance_harmonics)
