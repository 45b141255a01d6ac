"""Rain's long-record seasonal mean, and the spread of outcomes around a forecast."""

from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, field_validator

from ...weather import Days, Floats, month_index
from ...weather.seasons import YEAR, day_number, days_apart
from .record import Timeline, damping, recency, total
from .settings import GuardSettings

_KNOTS = np.arange(0, YEAR, 5)
_SMOOTHING_DAYS = 15
_POOLED_DAYS = 30
_LEAST_MM = 0.01
_LEVELS = np.array([0, 0.002, 0.01, *np.arange(1, 40) / 40, 0.99, 0.998, 1])

_Amount = Annotated[float, Field(ge=0, le=1e7)]


class UsualRain(BaseModel):
    """The total from every fifth day of the year, times 1 + `trend` × the timeline's years."""

    knots_mm: list[_Amount] = Field(min_length=len(_KNOTS), max_length=len(_KNOTS))
    timeline: Timeline
    trend: float = Field(ge=-1e3, le=1e3)

    @classmethod
    def fit(cls, days: Days, totals: Floats, settings: GuardSettings) -> Self:
        """A weighted mean over years, smoothed over the season by a normal kernel."""
        weights, day = recency(days, settings.half_life), day_number(days) % YEAR
        apart = days_apart(np.arange(YEAR), _KNOTS[:, None]) / _SMOOTHING_DAYS
        kernel = np.exp(-0.5 * apart**2).round(9) + 1e-9
        sums, counts = (
            np.cumsum(kernel * np.bincount(day, each, YEAR), axis=1)[:, -1]
            for each in (weights * totals, weights)
        )
        timeline = Timeline.of(days, weights)
        flat = cls(knots_mm=(sums / counts).round(2).tolist(), timeline=timeline, trend=0)
        usual, years = flat.at(days), timeline.years(days)
        slope = total(weights * years * (totals - usual)) / (total(weights * years**2 * usual) or 1)
        trend = round(slope * damping(days, settings.trend_damping), 6) + 0.0
        return flat.model_copy(update={"trend": trend})

    def at(self, days: Days) -> Floats:
        """The usual total from each day on, in mm. It is never quite 0."""
        curve = np.interp(day_number(days) % YEAR, _KNOTS, self.knots_mm, period=YEAR)
        factor = 1 + self.trend * self.timeline.years(days)
        return np.maximum(curve * factor.clip(0.5, 1.5), _LEAST_MM).round(3)

    def describe(self) -> str:
        """The curve in a line."""
        return (
            f"usual = {min(self.knots_mm):.0f} to {max(self.knots_mm):.0f} mm by season in "
            f"{self.timeline.centre.year}, changing by {10 * self.trend:+.1%} a decade"
        )


class Ratios(BaseModel):
    """Quantiles of outcome ÷ forecast on unseen years, for each calendar month. Their mean is 1."""

    quantiles: list[
        Annotated[list[_Amount], Field(min_length=len(_LEVELS), max_length=len(_LEVELS))]
    ] = Field(min_length=12, max_length=12)

    @classmethod
    def fit(cls, days: Days, ratios: Floats) -> Self:
        """Each month pools the days within 30 of its middle."""
        rows = []
        for month in range(12):
            near = days_apart(day_number(days), round((month + 0.5) * YEAR / 12)) <= _POOLED_DAYS
            found = np.quantile(ratios[near] if near.any() else ratios, _LEVELS)
            mean = total(np.diff(_LEVELS) * (found[1:] + found[:-1]) / 2)
            rows.append((found / (mean or 1)).round(4).tolist())
        return cls(quantiles=rows)

    def at(self, days: Days, levels: Floats) -> Floats:
        """The ratio for each day at its level."""
        found, months = np.empty(len(days)), month_index(days)
        for month in np.unique(months).tolist():
            rows = months == month
            found[rows] = np.interp(levels[rows], _LEVELS, self.quantiles[month])
        return found

    @field_validator("quantiles")
    @classmethod
    def _rise(cls, rows: list[list[float]]) -> list[list[float]]:
        if any(row != sorted(row) for row in rows):
            raise ValueError("quantiles must not fall")
        return rows
