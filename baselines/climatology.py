"""Climatology: the mean value for the time of year."""

import calendar
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from ..runtime.errors import DataError
from ..weather import Days, Floats, Forecast, Period, RainSettings, RainTotal, Station, Target
from ..weather.period import month_index
from ..weather.schema import StorableModel
from ..weather.seasons import added_harmonics
from ..weather.temperature.daily import DAILY_MEAN, DailyMean
from ..weather.temperature.indices import require_temperature
from ..weather.temperature.monthly import MonthlyIndex, MonthlySettings

_MONTHLY_YEARS = 15
_YEARS = 20
_MONTHLY = ("hdd", "cdd", "cat")
_MIN_DAYS = 365
# Far below any measurement, and far above the last bits in which linear algebra libraries differ.
_DECIMALS = 3

_ANGLES = [2 * math.pi * day / 365.25 for day in range(366)]
_BASIS = np.array(
    [[1, math.cos(a), math.sin(a), math.cos(2 * a), math.sin(2 * a)] for a in _ANGLES]
)


class MonthlyMeans(StorableModel):
    """The climatology of a monthly index: the mean of each calendar month, from January on."""

    target: MonthlyIndex
    means: tuple[FiniteFloat, ...] = Field(min_length=12, max_length=12)
    fitted_from: date
    fitted_to: date

    @classmethod
    def fit(cls, target: MonthlyIndex, history: Station, years: int) -> Self:
        """The means of the known months in the last `years` of `history`."""
        period = history.span.last_years(years)
        days = target.origins(period).astype("datetime64[D]")
        values = target.observed(history, days)
        days, values = days[~np.isnan(values)], values[~np.isnan(values)]
        counts = np.bincount(month_index(days), minlength=12)
        if not counts.all():
            raise DataError(
                f"{history.source} has too few years for climatology: {target.label} is known in "
                f"{np.count_nonzero(counts)} calendar months of {period}, and it takes all 12. "
                "Test on a later period, or use a longer record."
            )
        means = (np.bincount(month_index(days), values) / counts).round(3) + 0.0
        fitted = {"fitted_from": days[0].item(), "fitted_to": period.last}
        return cls(target=target, means=tuple(means.tolist()), **fitted)

    def at(self, days: Days) -> Floats:
        """The mean of each day's calendar month."""
        return np.array(self.means)[month_index(days)]

    def forecast(self, station: Station, period: Period) -> Forecast:
        """The rows that other monthly models forecast: every horizon from every origin."""
        issued, days, inside = self.target.ahead(self.target.origins(period), period)
        return Forecast(days[inside], self.at(days[inside]), issued=issued[inside])

    def describe(self) -> list[str]:
        """The means and what they were taken from."""
        fitted = f"{self.fitted_from} to {self.fitted_to}"
        return [f"Means of {self.target.label} in {self.target.unit}, {fitted}:", *self.formulas()]

    def formulas(self) -> list[str]:
        months = zip(calendar.month_abbr[1:], self.means, strict=True)
        return [", ".join(f"{name} {mean:.1f}" for name, mean in months)]


class ClimatologySettings(RainSettings, MonthlySettings):  # pyright: ignore[reportIncompatibleVariableOverride]
    """The target, its settings, and how far back to look."""

    index: Literal["rain", "temperature", "hdd", "cdd", "cat"] = Field(  # pyright: ignore[reportIncompatibleVariableOverride]
        default="rain", description="What to forecast"
    )
    years: int = Field(
        default=_YEARS,
        ge=2,
        le=500,
        description="Years before the test period to fit to; 15 for a monthly index",
    )

    @model_validator(mode="before")
    @classmethod
    def _years_suit_the_index(cls, given: Any) -> Any:
        monthly = isinstance(given, dict) and given.get("index") in _MONTHLY
        return {"years": _MONTHLY_YEARS, **given} if monthly else given


class _Stored(BaseModel):
    target: RainTotal | DailyMean
    coefficients: tuple[FiniteFloat, ...] = Field(min_length=5, max_length=5)
    fitted_from: date
    fitted_to: date


@dataclass(frozen=True)
class Climatology:
    """A constant plus two annual harmonics, fitted by least squares. Rain is floored at 0.

    For a monthly index, `fit`, `beside` and `load` give `MonthlyMeans`.
    """

    Settings: ClassVar[type[ClimatologySettings]] = ClimatologySettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    target: Target
    coefficients: tuple[float, ...]
    fitted: Period

    @classmethod
    def fit(
        cls, history: Station, train: Period, settings: ClimatologySettings
    ) -> "AnyClimatology":
        """Fit to the last years of `history`. `train` only sets how gaps in rain are filled."""
        if settings.index == "rain":
            return cls.beside(RainTotal.fit(history, train, settings), history, settings.years)
        require_temperature(history)
        target = MonthlyIndex.of(settings) if settings.index in _MONTHLY else DAILY_MEAN
        return cls.beside(target, history, settings.years)

    @classmethod
    def beside(cls, target: Target, history: Station, years: int | None = None) -> "AnyClimatology":
        """The baseline for another model's target, from the last `years` of `history`."""
        if isinstance(target, MonthlyIndex):
            return MonthlyMeans.fit(target, history, years or _MONTHLY_YEARS)
        period = history.span.last_years(years or _YEARS)
        days = period.days()
        values = target.observed(history, days)
        days, values = days[~np.isnan(values)], values[~np.isnan(values)]
        months = np.count_nonzero(np.bincount(month_index(days)))
        if len(days) < _MIN_DAYS or months < 12:
            raise DataError(
                f"{history.source} has too few years for climatology: {target.label} is known on "
                f"{len(days)} days of {period}, in {months} calendar months, and it takes "
                f"{_MIN_DAYS} days in all 12. Test on a later period, or use a longer record."
            )
        fitted = Period(days[0].item(), period.last)
        return cls(target, _least_squares(_day_of_year(days), values), fitted)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "AnyClimatology":
        """Rebuild a model from `stored()`. Raises `ValueError` on a damaged one."""
        if isinstance(stored, Mapping) and "means" in stored:
            return MonthlyMeans.model_validate(stored)
        model = _Stored.model_validate(stored)
        return cls(model.target, model.coefficients, Period(model.fitted_from, model.fitted_to))

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Forecast every day of the period. It needs no observations."""
        return Forecast(period.days(), self.at(period.days()))

    def at(self, days: Days) -> Floats:
        """The curve's value on each day."""
        curve = (_BASIS * self.coefficients).sum(axis=1)
        if isinstance(self.target, RainTotal):
            curve = np.maximum(curve, 0.0)
        return curve[_day_of_year(days)]

    def describe(self) -> list[str]:
        """The formula and what it was fitted to."""
        return [
            f"{self.target.label} ({self.target.unit}) = {self._formula()}",
            f"where a = 2*pi * (days since 1 January) / 365.25, fitted to {self.fitted}",
        ]

    def stored(self) -> dict[str, Any]:
        """The model for `model.json`."""
        if not isinstance(self.target, RainTotal | DailyMean):
            raise TypeError(f"the climatology of {self.target.label} has no stored form")
        fitted = {"fitted_from": self.fitted.first, "fitted_to": self.fitted.last}
        model = _Stored(target=self.target, coefficients=self.coefficients, **fitted)
        return {"formulas": [self._formula()], **model.model_dump(mode="json")}

    def _formula(self) -> str:
        constant, *weights = self.coefficients
        formula = f"{constant}" + added_harmonics(weights, "")
        return f"max(0, {formula})" if isinstance(self.target, RainTotal) else formula


AnyClimatology = Climatology | MonthlyMeans
"""The climatology of any target."""


def _day_of_year(days: Days) -> NDArray[np.int64]:
    return (days - days.astype("datetime64[Y]")).astype(np.int64)


def _least_squares(day_of_year: NDArray[np.int64], values: Floats) -> tuple[float, ...]:
    """Solve the normal equations, summed by day of the year so that they stay small."""
    counts = np.bincount(day_of_year, minlength=len(_BASIS))
    sums = np.bincount(day_of_year, values, minlength=len(_BASIS))
    solution = np.linalg.solve((_BASIS.T * counts) @ _BASIS, _BASIS.T @ sums)
    # Adding 0.0 turns -0.0 into 0.0, whose sign would be noise.
    return tuple(round(value, _DECIMALS) + 0.0 for value in solution.tolist())
