"""Rain to the end of a contract, simulated window by window. Each feeds the lags of the next."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pyarrow as pa

from ...runtime.errors import DataError
from ...storage.arrays import arrow_table
from ...weather import RAIN_LAGS, Days, Floats, RainTotal
from ...weather.ensemble import Ensemble
from ...weather.forecaster import LagForecaster, LagSimulator
from ...weather.period import month_index, period_of
from ...weather.rainfall.lags import lag_starts
from ...weather.seasons import day_of_year, days_apart
from ..contract import Contract
from ..contract_state import ContractState
from . import past_errors
from .paths import FittedModel, Paths, require_finite

_MONTH = range(28, 32)
_SEASON_DAYS = 30
_DRY_MM, _DRY_SHARE = 1.0, 1 / 3
_CEILING_FACTOR = 2  # times the wettest window on record


@runtime_checkable
class _SeasonSimulator(Protocol):
    """A model whose draws depend on the horizon, and whose windows have `shared` variance."""

    shared: list[float] | None

    def draw_ahead(self, table: pa.Table, ahead: int, seed: int) -> Floats: ...

    def levels(self, day: np.datetime64, count: int, seed: int) -> Floats: ...


class RainPaths(Paths):
    """Paths of rain from a model of window totals."""

    def __init__(self, fitted: FittedModel, state: ContractState, count: int, seed: int) -> None:
        super().__init__(fitted, state, count, seed)
        model, known = fitted.model, state.known
        if not isinstance(model.target, RainTotal):
            raise self._wrong_target()
        self.target = model.target
        self._members: list[Any] = list(model.members) if isinstance(model, Ensemble) else [model]
        self._reads_lags = all(isinstance(member, LagForecaster) for member in self._members)
        self._past_totals = self.target.observed(known, known.span.days())
        self._ceiling = _CEILING_FACTOR * np.nanmax(self._past_totals, initial=0)
        # A contract on the same days, in mm and without rounding.
        in_mm = Contract(index="rain", period=state.contract.period)
        self._in_mm = replace(state, contract=in_mm, so_far=0.0)
        # Each run of days so far: its first day, its length, and each path's total in mm.
        self.simulated: list[tuple[np.datetime64, int, Floats]] = []

    def totals(self) -> Floats:
        days, next_day, window = self.remaining.days(), self.state.next_day, self.target.window
        whole, left = divmod(len(days), window)
        scales = [1.0] * whole
        if window in _MONTH and len(days) in _MONTH:
            scales, left = [len(days) / window], 0
        elif window in _MONTH and left in _MONTH:
            scales, left = [*scales, left / window], 0
        if not scales:
            self.notes.append(f"{len(days)} days are too few for the model's {window}-day window.")

        total, self.history_days = np.zeros(self.count), float(left)
        if scales:
            before, short = divmod(int((days[0] - next_day).astype(int)), window)
            if short and self._reads_lags:
                rain = self._from_past_years(next_day + np.arange(short))
                self.simulated.append((next_day, short, rain))
            for k in range(-before if self._reads_lags else 0, len(scales)):
                first = days[0] + k * window
                rain, reason = self._window(first)
                self.simulated.append((first, window, rain))
                total += rain * (scales[k] if k >= 0 else 0)
                if reason and k >= 0:
                    self.notes.append(f"The window from {first} is from past years: {reason}.")
                    self.history_days += window * scales[k]
            if self._reads_lags and (before or short):
                self.notes.append(f"The lags use simulated rain of {next_day} to {days[0] - 1}.")
        if left:
            self.notes.append(f"The last {left} days are drawn from the same dates in past years.")
            total += self._from_past_years(days[-left:])
        return self.state.contract.in_unit(total)

    def _window(self, first: np.datetime64) -> tuple[Floats, str]:
        """Each path's rain. If it has to be drawn from past years, the reason comes with it."""
        members = self._members
        historical = self._from_past_years(first + np.arange(self.target.window))
        if np.mean(historical < _DRY_MM) >= _DRY_SHARE:
            return historical, "those dates are often dry, which the model's spread cannot show"
        if not all(isinstance(member, LagSimulator) for member in members):
            return self._by_errors(first), ""
        # One seed serves all windows, so that each path keeps to one chain of directions.
        table, paths = self._lags(first), np.arange(self.count)
        if isinstance(model := self.fitted.model, _SeasonSimulator):
            ahead = -(-int((first - self.state.next_day).astype(int)) // self.target.window)
            draws = model.draw_ahead(table, ahead, self._seed)[None]
        else:
            draws = np.array([member.draw(table, self._seed) for member in members])
        if not draws.any():  # a model that scales a forecast of 0 has no spread
            return historical, "the model simulates no rain at all"
        return self._clipped(draws[paths % len(members), paths]), ""

    def _by_errors(self, first: np.datetime64) -> Floats:
        """The forecast plus past errors, rescaled from their dates' variability to this date's."""
        days, errors = self._errors
        near = days_apart(day_of_year(days), day_of_year(np.array([first]))) <= _SEASON_DAYS
        past_errors.require_enough(errors[near], 2 * _SEASON_DAYS, self.state.known.source, first)
        sizes = self._seasonal_std[day_of_year(np.append(days[near], first))]
        errors = errors[near] * np.minimum(sizes[-1] / sizes[:-1], 2)
        drawn = past_errors.draw_rescaled(past_errors.centred(errors), self.count, self.rng)
        forecast = self._clipped(self._forecast(first)).clip(min=past_errors.least_mean(errors, 0))
        return past_errors.around(forecast, drawn, 0.0)

    def _forecast(self, first: np.datetime64) -> Floats:
        model, known = self.fitted.model, self.state.known
        if self._reads_lags:
            table = self._lags(first)
            return np.mean([member.from_lags(table) for member in self._members], axis=0)
        predicted = model.forecast(known, period_of(first, first)).predicted
        if not len(predicted):
            raise DataError(
                f"{self.fitted.name} cannot forecast {first} from {known.source} up to "
                f"{known.span.last}. To price further ahead, a model needs from_lags (see "
                "docs/how-to/plug-in.md). Add that, or value nearer to the period."
            )
        require_finite(predicted[-1:])
        return predicted[-1:]

    def _lags(self, first: np.datetime64) -> pa.Table:
        """Each path's lags. A simulated total counts by the share of its days in the lag."""
        window, columns = self.target.window, {}
        for name, (start,) in zip(RAIN_LAGS, lag_starts(np.array([first]), window), strict=True):
            lag = np.full(self.count, self._known_rain(start + np.arange(window)))
            for first_day, length, totals in self.simulated:
                end = min(first_day + length, start + window)
                shared = int((end - max(first_day, start)).astype(int))
                lag += totals * (shared / length) if shared > 0 else 0
            columns[name] = (10 * lag).astype(np.float32)
        days = np.full(self.count, first)
        return arrow_table(days, {"month": month_index(days), **columns})

    def _known_rain(self, days: Days) -> float:
        known = self.state.known
        days = days[days <= np.datetime64(known.span.last)]
        if len(days) and days[0] < np.datetime64(known.span.first):
            raise DataError(
                f"{known.source} starts on {known.span.first}, but the model's lags reach back to "
                f"{days[0]}. Use a longer record, or the method burn."
            )
        rain = known.values_on("prcp_mm", days)
        if np.isnan(rain).any():
            self.notes.append("Missing days in the model's lags count as their month's mean rain.")
        fill_mm = np.array(self.target.fill_mm)[month_index(days)]
        return float(np.where(np.isnan(rain), fill_mm, rain).sum())

    def _from_past_years(self, days: Days) -> Floats:
        totals = self._in_mm.draw_past_totals(period_of(days[0], days[-1]), self.count, self.rng)
        if isinstance(model := self.fitted.model, _SeasonSimulator) and model.shared:
            # A path that the model makes wet gets the wetter past years too.
            levels = model.levels(days[0], self.count, self._seed)
            return np.sort(totals)[levels.argsort().argsort()]
        return totals

    def _clipped(self, totals: Floats) -> Floats:
        if (totals > self._ceiling).any():
            self.notes.append(
                f"Outputs above {self._ceiling:.0f} mm, twice the wettest {self.target.window} "
                "days on record, are cut to that."
            )
        return np.minimum(totals, self._ceiling)

    @cached_property
    def _errors(self) -> tuple[Days, Floats]:
        out_of_sample, known = self.fitted.out_of_sample, self.fitted.known
        self.notes.append(out_of_sample.note)
        forecast = out_of_sample.model.forecast(known, out_of_sample.period)
        if np.isnan(forecast.predicted).all():  # a few only leave fewer errors to draw from
            require_finite(forecast.predicted)
        errors = self.target.observed(known, forecast.days)
        errors = errors - np.minimum(forecast.predicted, self._ceiling)
        return forecast.days[~np.isnan(errors)], errors[~np.isnan(errors)]

    @cached_property
    def _seasonal_std(self) -> Floats:
        return past_errors.seasonal_std(self.state.known.span.days(), self._past_totals) + _DRY_MM

    @cached_property
    def _seed(self) -> int:
        return int(self.rng.integers(2**63))
