"""Rain to the end of a contract, simulated window by window. Each feeds the lags of the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.errors import DataError
from ...storage.arrays import arrow_table
from ...weather import RAIN_LAGS, Days, Floats, Forecaster, Period, RainTotal
from ...weather.ensemble import Ensemble
from ...weather.forecaster import LagForecaster, LagSimulator
from ...weather.period import as_date, month_index
from ...weather.rainfall.lags import lag_starts
from ...weather.seasons import YEAR, day_number
from .. import Contract
from ..index_distribution import Totals
from ..record import Standing
from . import spread
from .fitted_model import FittedModel

_MONTH = range(28, 32)
_SEASON_DAYS = 30
_DRY_MM, _DRY_SHARE = 1.0, 1 / 3
_WILD = 2  # times the wettest window on record


@dataclass
class RainPaths:
    """`simulated` holds each span's first day, its length and every path's total in mm."""

    fitted: FittedModel
    standing: Standing
    target: RainTotal
    count: int
    rng: np.random.Generator
    notes: dict[str, None] = field(default_factory=dict)
    simulated: list[tuple[np.datetime64, int, Floats]] = field(default_factory=list)

    def totals(self) -> Totals:
        """Each path's rain over the days that the contract has left, in its unit."""
        standing, window = self.standing, self.target.window
        assert standing.rest is not None
        days, morrow = standing.rest.days(), np.datetime64(standing.known.span.last) + 1
        whole, left = divmod(len(days), window)
        scales = [1.0] * whole
        if window in _MONTH and len(days) in _MONTH:
            scales, left = [len(days) / window], 0
        elif window in _MONTH and left in _MONTH:
            scales, left = [*scales, left / window], 0
        if not scales:
            self._note(f"{len(days)} days are too few for the model's {window}-day window.")

        total, history_days = np.zeros(self.count), float(left)
        if scales:
            before, short = divmod(int((days[0] - morrow).astype(int)), window)
            if short and self._reads_lags:
                self.simulated.append((morrow, short, self._usual(morrow + np.arange(short))))
            for k in range(-before if self._reads_lags else 0, len(scales)):
                first = days[0] + k * window
                rain, doubt = self._window(first)
                self.simulated.append((first, window, rain))
                total += rain * (scales[k] if k >= 0 else 0)
                if doubt and k >= 0:
                    self._note(f"The window from {first} is drawn from past years: {doubt}.")
                    history_days += window * scales[k]
            if self._reads_lags and (before or short):
                self._note(f"Rain from {morrow} to {days[0] - 1} is simulated too, for the lags.")
        if left:
            self._note(f"The last {left} days are drawn from the same dates in past years.")
            total += self._usual(days[-left:])
        return Totals(standing.contract.in_unit(total), list(self.notes), history_days)

    def _window(self, first: np.datetime64) -> tuple[Floats, str]:
        """Each path's rain, and why it is that of past years if the model cannot give it."""
        members, usual = (
            _members(self.fitted.model),
            self._usual(first + np.arange(self.target.window)),
        )
        if np.mean(usual < _DRY_MM) >= _DRY_SHARE:
            return usual, "those dates are often rainless, which the model's spread cannot show"
        if not all(isinstance(member, LagSimulator) for member in members):
            return self._by_errors(first), ""
        # One seed serves all windows, so that each path keeps to one chain of directions.
        table, paths = self._lags(first), np.arange(self.count)
        draws = np.array([member.draw(table, self._seed) for member in members])
        if not draws.any():  # no weight can lift a formula's 0
            return usual, "the model gives rain no chance"
        return self._tamed(draws[paths % len(members), paths]), ""

    def _by_errors(self, first: np.datetime64) -> Floats:
        """Errors of nearby dates are scaled to this one, so that a monsoon's stay in it."""
        days, errors = self._errors
        near = spread.in_season(days, first, _SEASON_DAYS)
        spread.require_enough(errors[near], 2 * _SEASON_DAYS, self.standing.known.source, first)
        sizes = self._deviations[day_number(np.append(days[near], first)) % YEAR]
        errors = errors[near] * np.minimum(sizes[-1] / sizes[:-1], 2)
        drawn = spread.stretched(spread.centred(errors), self.count, self.rng)
        forecast = np.maximum(self._tamed(self._forecast(first)), spread.least_mean(errors, 0))
        return spread.around(forecast, drawn, 0.0)

    def _forecast(self, first: np.datetime64) -> Floats:
        model, known = self.fitted.model, self.standing.known
        if self._reads_lags:
            table = self._lags(first)
            return np.mean([member.from_lags(table) for member in _members(model)], axis=0)
        predicted = model.forecast(known, Period(as_date(first), as_date(first))).predicted
        if not len(predicted):
            raise DataError(
                f"{self.fitted.name} cannot forecast {first} from {known.source} up to "
                f"{known.span.last}. To price further ahead, a model needs from_lags (see "
                "docs/pricing.md). Give it that, or value nearer to the period."
            )
        return predicted[-1:]

    def _lags(self, first: np.datetime64) -> pa.Table:
        """A simulated span counts for a lag by the share of its days that lie in the lag."""
        window, columns = self.target.window, {}
        for name, (start,) in zip(RAIN_LAGS, lag_starts(np.array([first]), window), strict=True):
            lag = np.full(self.count, self._known_rain(start + np.arange(window)))
            for begins, length, totals in self.simulated:
                shared = int(
                    (min(begins + length, start + window) - max(begins, start)).astype(int)
                )
                lag += totals * (shared / length) if shared > 0 else 0
            columns[name] = (10 * lag).astype(np.float32)
        days = np.full(self.count, first)
        return arrow_table(days, {"month": month_index(days), **columns})

    def _known_rain(self, days: Days) -> float:
        known = self.standing.known
        days = days[days <= np.datetime64(known.span.last)]
        if len(days) and days[0] < np.datetime64(known.span.first):
            raise DataError(
                f"{known.source} starts on {known.span.first}, but the model's lags reach back to "
                f"{days[0]}. Use a longer record, or --method burn."
            )
        rain = self._in_mm.contract.observed(known, days)
        if np.isnan(rain).any():
            self._note("Missing days in the model's lags count as their month's mean rain.")
        return float(
            np.where(np.isnan(rain), np.array(self.target.fill_mm)[month_index(days)], rain).sum()
        )

    def _usual(self, days: Days) -> Floats:
        period = Period(as_date(days[0]), as_date(days[-1]))
        return self._in_mm.usual_totals(period, self.count, self.rng)

    def _tamed(self, totals: Floats) -> Floats:
        if (totals > self._ceiling).any():
            self._note(
                f"Outputs above {self._ceiling:.0f} mm, twice the wettest {self.target.window} "
                "days on record, are cut to that."
            )
        return np.minimum(totals, self._ceiling)

    def _note(self, text: str) -> None:
        self.notes[text] = None

    @cached_property
    def _errors(self) -> tuple[Days, Floats]:
        out_of_sample, known = self.fitted.out_of_sample, self.fitted.known
        self._note(out_of_sample.note)
        forecast = out_of_sample.model.forecast(known, out_of_sample.period)
        errors = self.target.observed(known, forecast.days)
        errors = errors - np.minimum(forecast.predicted, self._ceiling)
        return forecast.days[~np.isnan(errors)], errors[~np.isnan(errors)]

    @cached_property
    def _deviations(self) -> Floats:
        known = self.standing.known
        return spread.seasonal_deviations(known.span.days(), self._windows) + _DRY_MM

    @cached_property
    def _windows(self) -> Floats:
        known = self.standing.known
        return self.target.observed(known, known.span.days())

    @cached_property
    def _ceiling(self) -> float:
        return _WILD * np.nanmax(self._windows, initial=0)

    @cached_property
    def _in_mm(self) -> Standing:
        standing = self.standing
        plain = Contract(index="rain", period=standing.contract.period)
        return Standing(plain, standing.as_of, standing.known, 0.0, standing.rest)

    @cached_property
    def _reads_lags(self) -> bool:
        return all(isinstance(member, LagForecaster) for member in _members(self.fitted.model))

    @cached_property
    def _seed(self) -> int:
        return int(self.rng.integers(2**63))


def _members(model: Forecaster) -> Sequence[Any]:
    return model.members if isinstance(model, Ensemble) else [model]
