"""Seasonal curves: a trend and annual harmonics, for the mean and variance of temperature."""

import math
from collections.abc import Iterable
from datetime import date
from itertools import chain, count
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ..storage.arrays import Days, Floats
from .least_squares import least_squares
from .period import month_index
from .schema import StrictModel, Weight

YEAR = 365
_FEBRUARY_28 = 58
_LEAST_MONTH_DAYS = 10
# Rounded far above the last bits, in which maths libraries differ.
_COS, _SIN = (
    np.array([round(function(2 * math.pi * day / YEAR), 9) for day in range(YEAR)])
    for function in (math.cos, math.sin)
)


def day_number(days: Days) -> NDArray[np.int64]:
    """Days since 1970 in years of 365 days, where 29 February repeats the 28th."""
    years = days.astype("datetime64[Y]")
    start = years.astype("datetime64[D]")
    leap = ((years + 1).astype("datetime64[D]") - start).astype(np.int64) > YEAR
    day = (days - start).astype(np.int64)
    return years.astype(np.int64) * YEAR + day - (leap & (day > _FEBRUARY_28))


def day_of_year(days: Days) -> NDArray[np.int64]:
    """From 0 to 364. 29 February repeats the 28th."""
    return day_number(days) % YEAR


def days_apart(days_of_year: np.ndarray, day: np.ndarray | int) -> np.ndarray:
    """The distance in days, the shorter way round the year."""
    apart = (days_of_year - day) % YEAR
    return np.minimum(apart, YEAR - apart)


def is_leap_day(days: Days) -> NDArray[np.bool_]:
    """Flag each 29 February."""
    return day_number(days) == day_number(days - 1)


class SeasonalCurve(StrictModel):
    """constant + trend × years since `origin` + Σ (a cos + b sin) of each harmonic.

    `waves` holds each harmonic's a and b. These are equations 8 and 9 of Alexandridis, Kampouridis
    and Cramer (2017).
    """

    origin: date
    constant: Weight
    trend: Weight = 0.0
    waves: tuple[tuple[Weight, Weight], ...] = ()

    @classmethod
    def fit(cls, days: Days, values: Floats, harmonics: int, *, trend: bool = False) -> Self:
        """Fit by least squares, without missing days and 29 February. The first day is `origin`."""
        used, origin = ~np.isnan(values) & ~is_leap_day(days), days[0].item()
        terms = seasonal_terms(days[used], origin, harmonics)
        terms[:, 1] *= trend
        constant, slope, *weights = least_squares(terms, values[used]).tolist()
        waves = tuple(zip(weights[::2], weights[1::2], strict=True))
        return cls(origin=origin, constant=constant, trend=slope, waves=waves)

    def at(self, days: Days) -> Floats:
        """The curve's value on each day."""
        weights = [self.constant, self.trend, *chain(*self.waves)]
        terms = seasonal_terms(days, self.origin, len(self.waves))
        return np.cumsum(terms * weights, axis=1)[:, -1]

    def formula(self) -> str:
        """The curve as text, where `a` is the angle of the day in its year."""
        trend = added_terms([(self.trend, "years")]) if self.trend else ""
        return f"{self.constant:.4g}{trend}{added_harmonics(chain(*self.waves))}"


class MonthlyVariance(StrictModel):
    """A variance for each calendar month, from January."""

    months: tuple[Annotated[float, Field(ge=0, le=1e6)], ...] = Field(min_length=12, max_length=12)

    @classmethod
    def fit(cls, days: Days, errors: Floats) -> Self:
        """Each month's mean squared error. A month with under ten gets that of all months."""
        known = ~np.isnan(errors)
        month, squares = month_index(days[known]), errors[known] ** 2
        counts, sums = np.bincount(month, minlength=12), np.bincount(month, squares, 12)
        overall = math.fsum(sums) / len(squares)
        months = np.where(counts < _LEAST_MONTH_DAYS, overall, sums / counts.clip(1))
        return cls(months=tuple(months.tolist()))

    def at(self, days: Days) -> Floats:
        """The variance on each day."""
        return np.array(self.months)[month_index(days)]

    def formula(self) -> str:
        """The twelve values as text."""
        return f"{', '.join(f'{value:.4g}' for value in self.months)} (January to December)"


def added_terms(terms: Iterable[tuple[float, str]], spec: str = ".4g") -> str:
    """Weights in the format `spec` and what they multiply, to follow a formula's first term."""
    return "".join(f" {'-' if w < 0 else '+'} {abs(w):{spec}}*{term}" for w, term in terms)


def added_harmonics(weights: Iterable[float], spec: str = ".4g") -> str:
    """`added_terms` for the weights of cos(a), sin(a), cos(2*a) and so on."""
    angles = ("a" if k == 1 else f"{k}*a" for k in count(1))
    terms = (f"{function}({angle})" for angle in angles for function in ("cos", "sin"))
    return added_terms(zip(weights, terms, strict=False), spec)


def annual_harmonics(day_numbers: NDArray[np.int64], harmonics: int) -> list[Floats]:
    """The cosine and then the sine of each annual harmonic, on these days."""
    return [each[k * day_numbers % YEAR] for k in range(1, harmonics + 1) for each in (_COS, _SIN)]


def seasonal_terms(days: Days, origin: date, harmonics: int) -> Floats:
    """A row a day: 1, the years since `origin`, and each annual harmonic's cosine and sine."""
    number = day_number(days)
    years = (number - day_number(np.array([origin], "datetime64[D]"))) / YEAR
    return np.column_stack([np.ones(len(days)), years, *annual_harmonics(number, harmonics)])
