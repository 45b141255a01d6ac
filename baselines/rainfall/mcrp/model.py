"""The chain and the amounts as a forecaster, and as a generator of daily rain."""

from datetime import date
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....runtime.errors import DataError
from ....weather import Days, Floats, Forecast, Period, RainSettings, RainTotal, Station
from ....weather.forecaster import require_paths
from ....weather.period import month_index
from ....weather.schema import StorableModel
from ....weather.seasons import YEAR, day_of_year
from ..common_rows import common_rows, require_a_year
from .amounts import FAMILIES, Amounts
from .fourier import MAX_HARMONICS, YearDays
from .occurrence import MAX_ORDER, Chain

_MEMORY_DAYS = 60  # after which a chain has forgotten where it started
_INTERVAL_PATHS = 2000


class MCRPSettings(RainSettings):
    """The candidates among which AIC chooses, and what counts as the forecast."""

    min_order: int = Field(default=0, ge=0, le=MAX_ORDER, description="Lowest order of the chain")
    max_order: int = Field(default=3, ge=0, le=MAX_ORDER, description="Highest order of the chain")
    max_harmonics: int = Field(
        default=5, ge=0, le=MAX_HARMONICS, description="Most annual harmonics of a parameter"
    )
    amounts: Literal["best", "gamma", "mixed-exponential"] = Field(
        default="best", description="The distribution of a wet day's rain; best is by AIC"
    )
    wet_mm: float = Field(default=0.0, ge=0, le=100, description="A day with more rain is wet")
    forecast: Literal["mean", "path"] = Field(
        default="mean", description="The mean of all paths, or one path that the seed picks"
    )

    @model_validator(mode="after")
    def _orders_are_a_range(self) -> Self:
        if self.min_order > self.max_order:
            raise ValueError("min_order must not be above max_order")
        return self


class MCRP(StorableModel):
    """A seasonal Markov chain of wet days, with gamma or mixed-exponential amounts.

    A day's rain is 0, or `wet_mm` plus a draw of `amounts` where the chain makes it wet.
    With a `path_seed` the forecast is one simulated path. Without, it is the exact mean of all.
    """

    Settings: ClassVar[type[MCRPSettings]] = MCRPSettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {"mean": {}, "paper": {"forecast": "path"}}

    target: RainTotal
    chain: Chain
    amounts: Amounts
    wet_mm: float = Field(ge=0, le=100)
    path_seed: int | None = Field(ge=0)

    @classmethod
    def fit(cls, history: Station, train: Period, settings: MCRPSettings, seed: int = 1) -> Self:
        """Fit to the days of `train`. A missing day is left out, and never counts as dry."""
        target, days = RainTotal.fit(history, train, settings), train.days()
        rain = history.values_on("prcp_mm", days)
        require_a_year(history, days, rain, settings.max_dropped)
        _require_runs(history, days, rain, settings.max_order)
        when, wet = day_of_year(days), rain > settings.wet_mm
        orders = range(settings.min_order, settings.max_order + 1)
        fits = [
            family.fit(when[wet], rain[wet] - settings.wet_mm, settings.max_harmonics)
            for name, family in FAMILIES.items()
            if settings.amounts in (name, "best")
        ]
        return cls(
            target=target,
            chain=Chain.fit(when, _wet(rain, settings.wet_mm), orders, settings.max_harmonics),
            amounts=min(fits, key=lambda fit: fit[1])[0],
            wet_mm=settings.wet_mm,
            path_seed=seed if settings.forecast == "path" else None,
        )

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Each day's total in mm from the days before it, and the season's 95% interval."""
        days, gaps = common_rows(self.target, station, period)
        if not len(days):
            return Forecast(days, np.zeros(0), gaps)
        filtered = self._filtered(station, days)
        if self.path_seed is None:
            totals = self._mean_totals(filtered, days)
        else:
            totals = self._path_totals(filtered, days, self.path_seed)
        return Forecast(days, totals, gaps, band=self._intervals[day_of_year(days)])

    def daily_paths(self, station: Station, period: Period, count: int, seed: int) -> Floats:
        """`count` simulated paths of daily rain in mm, as paths × days of the period.

        They read nothing from the period's first day on. To value earlier, pass
        `station.before(day)`. One seed and count give one answer, which a longer period extends.
        """
        require_paths(count, seed)
        days = period.days()
        return self._simulate(self._filtered(station, days[:1]), day_of_year(days), count, seed)

    def describe(self) -> list[str]:
        """The chain, the amounts, and how to read them."""
        above = f" above {self.wet_mm:g}" if self.wet_mm else ""
        forecast = "the mean of all paths" if self.path_seed is None else "one random path"
        return [
            *self.formulas(),
            "",
            f"The chain has order {self.chain.order}. A wet day's mm{above} are "
            f"{self.amounts.name}. a = 2*pi * (days since 1 January) / 365.",
            f"The forecast is {forecast}.",
        ]

    def formulas(self) -> list[str]:
        return [*self.chain.formulas(), *self.amounts.formulas()]

    def stored(self) -> dict[str, Any]:
        return {"formulas": self.formulas(), "order": self.chain.order} | super().stored()

    def _filtered(self, station: Station, days: Days) -> Floats:
        """Each state's probability on each morning, by filtering through any missing days."""
        earlier = np.arange(days[0] - _MEMORY_DAYS, days[-1])
        when = day_of_year(earlier)
        observed = _wet(station.values_on("prcp_mm", earlier), self.wet_mm)
        rows, filtered = (days - days[0]).astype(np.int64), self._uniform_states(len(days))
        for k in range(_MEMORY_DAYS):
            filtered, _ = self.chain.advance(filtered, when[rows + k], observed[rows + k])
        return filtered

    def _mean_totals(self, filtered: Floats, days: Days) -> Floats:
        totals, unknown = np.zeros(len(days)), np.full(len(days), np.nan)
        means = self.wet_mm + self.amounts.means
        for k in range(self.target.window):
            when = day_of_year(days + k)
            filtered, probability = self.chain.advance(filtered, when, unknown)
            totals += probability * means[when]
        return totals

    def _path_totals(self, filtered: Floats, days: Days, seed: int) -> Floats:
        """A date has its own random numbers, so the windows share a path, whatever the period."""
        first, last = (day.item().year for day in (days[0], days[-1] + self.target.window - 1))
        draws = []
        for year in range(first, last + 1):
            when = day_of_year(Period(date(year, 1, 1), date(year, 12, 31)).days())
            rng = np.random.default_rng([seed, year])
            draws.append([*rng.random((2, len(when))), self.amounts.draw(when, rng)])
        starts, uniforms, amounts = np.concatenate(draws, axis=1)
        rows = (days - np.datetime64(date(first, 1, 1))).astype(np.int64)
        states, totals = self.chain.start(filtered, starts[rows]), np.zeros(len(days))
        for k in range(self.target.window):
            states, wet = self.chain.step(states, day_of_year(days + k), uniforms[rows + k])
            totals += wet * (self.wet_mm + amounts[rows + k])
        return totals

    def _simulate(self, filtered: Floats, days: YearDays, count: int, seed: int) -> Floats:
        rng, rain = np.random.default_rng(seed), np.zeros((len(days), count))
        states = self.chain.start(filtered, rng.random(count))
        for day, today in zip(days, rain, strict=True):
            states, wet = self.chain.step(states, day, rng.random(count))
            today[wet] = self.wet_mm + self.amounts.draw(np.full(wet.sum(), day), rng)
        return rain.T

    def _uniform_states(self, rows: int) -> Floats:
        return np.full((len(self.chain.logits), rows), 1 / len(self.chain.logits))

    @cached_property
    def _intervals(self) -> Floats:
        """The ends of the total's 95% interval, for each day of the year."""
        window = self.target.window
        days = np.arange(-_MEMORY_DAYS, YEAR + window - 1) % YEAR
        sums = self._simulate(self._uniform_states(1), days, _INTERVAL_PATHS, 0).cumsum(axis=1)
        totals = sums[:, -YEAR:] - sums[:, -YEAR - window : -window]
        return np.quantile(totals, [0.025, 0.975], axis=0).T


def _require_runs(history: Station, days: Days, rain: Floats, order: int) -> None:
    """Refuse records without long runs of known days, as from a gauge unread at weekends."""
    whole = ~np.lib.stride_tricks.sliding_window_view(np.isnan(rain), order + 1).any(axis=1)
    if len(np.unique(month_index(days[order:][whole]))) < 12:
        raise DataError(
            f"{history.source}: a chain of order {order} learns from {order + 1} known days in a "
            "row, and some calendar months of the training period have no such run. Lower "
            "max_order, or choose another period."
        )


def _wet(rain: Floats, wet_mm: float) -> Floats:
    return np.where(np.isnan(rain), np.nan, rain > wet_mm)
