"""Climatology: the usual value for the time of year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, FiniteFloat

from ..weather import (
    DataError,
    Days,
    Floats,
    Forecast,
    Period,
    RainSettings,
    RainTotal,
    Station,
    Target,
    month_index,
)

_YEARS = 20
_MIN_DAYS = 365
# Far below any measurement, and far above the last bits in which linear algebra libraries differ.
_DECIMALS = 3

_TERMS = ("cos(a)", "sin(a)", "cos(2*a)", "sin(2*a)")
_ANGLES = [2 * math.pi * day / 365.25 for day in range(366)]
_BASIS = np.array(
    [[1, math.cos(a), math.sin(a), math.cos(2 * a), math.sin(2 * a)] for a in _ANGLES]
)


class ClimatologySettings(RainSettings):
    """The rainfall settings, and how far back to look."""

    years: int = Field(
        default=_YEARS, ge=2, le=500, description="Years before the test period to fit to"
    )


class _Stored(BaseModel):
    target: RainTotal
    coefficients: tuple[FiniteFloat, ...] = Field(min_length=5, max_length=5)
    fitted_from: date
    fitted_to: date


@dataclass(frozen=True)
class Climatology:
    """A constant plus two annual harmonics, fitted by least squares. Rain is floored at 0."""

    Settings: ClassVar[type[ClimatologySettings]] = ClimatologySettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    target: Target
    coefficients: tuple[float, ...]
    fitted: Period

    @classmethod
    def fit(cls, history: Station, train: Period, settings: ClimatologySettings) -> Self:
        """Fit rainfall to the last years of `history`. `train` only sets how gaps are filled."""
        return cls.beside(RainTotal.fit(history, train, settings), history, settings.years)

    @classmethod
    def beside(cls, target: Target, history: Station, years: int = _YEARS) -> Self:
        """The baseline for another model's target, from the last `years` of `history`."""
        period = history.span.last_years(years)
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
    def load(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild a model from `stored()`. Raises `ValueError` on a damaged one."""
        model = _Stored.model_validate(stored)
        return cls(model.target, model.coefficients, Period(model.fitted_from, model.fitted_to))

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Forecast every day of the period. It takes no observation to do so."""
        days = period.days()
        curve = (_BASIS * self.coefficients).sum(axis=1)
        if self._floored:
            curve = np.maximum(curve, 0.0)
        return Forecast(days, curve[_day_of_year(days)])

    def describe(self) -> list[str]:
        """The formula and what it was fitted to."""
        return [
            f"{self.target.label} ({self.target.unit}) = {self._formula()}",
            f"where a = 2*pi * (days since 1 January) / 365.25, fitted to {self.fitted}",
        ]

    def stored(self) -> dict[str, Any]:
        """The model for `model.json`."""
        if not isinstance(self.target, RainTotal):
            raise TypeError(f"the climatology of {self.target.label} has no stored form")
        model = _Stored(
            target=self.target,
            coefficients=self.coefficients,
            fitted_from=self.fitted.first,
            fitted_to=self.fitted.last,
        )
        return {"formulas": [self._formula()], **model.model_dump(mode="json")}

    @property
    def _floored(self) -> bool:
        return isinstance(self.target, RainTotal)

    def _formula(self) -> str:
        constant, *weights = self.coefficients
        formula = f"{constant}" + "".join(
            f" {'-' if weight < 0 else '+'} {abs(weight)}*{term}"
            for weight, term in zip(weights, _TERMS, strict=True)
        )
        return f"max(0, {formula})" if self._floored else formula


def _day_of_year(days: Days) -> NDArray[np.int64]:
    return (days - days.astype("datetime64[Y]")).astype(np.int64)


def _least_squares(day_of_year: NDArray[np.int64], values: Floats) -> tuple[float, ...]:
    """Solve the normal equations, summed by day of the year so that they stay small."""
    counts = np.bincount(day_of_year, minlength=len(_BASIS))
    sums = np.bincount(day_of_year, values, minlength=len(_BASIS))
    solution = np.linalg.solve((_BASIS.T * counts) @ _BASIS, _BASIS.T @ sums)
    # Adding 0.0 turns -0.0 into 0.0, whose sign would be noise.
    return tuple(round(value, _DECIMALS) + 0.0 for value in solution.tolist())
