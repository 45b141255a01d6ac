"""A temperature index to the end of a contract, from a daily or a monthly model."""

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from ...runtime.errors import DataError
from ...weather import DailyMean, Floats, Forecaster, MonthlyIndex, Station
from ...weather.ensemble import Ensemble
from ...weather.forecaster import MonthSimulator
from ...weather.period import as_date, period_of, years_before
from ...weather.temperature.monthly import Months
from .past_errors import around, centred, draw_smoothed, least_mean, require_enough
from .paths import Paths, require_finite

_SHIFTS = (-14, -7, 0, 7, 14)


class TemperaturePaths(Paths):
    """Paths of a temperature index, from a model that does not simulate single days."""

    season_notes = (
        "The spread rests on the errors of a few years, so a season's interval is likely to be too "
        "narrow. The preset guarded of an evolved model measures it on a long record.",
    )

    def totals(self) -> Floats:
        model, contract = self.fitted.model, self.state.contract
        if isinstance(target := model.target, DailyMean):
            return self._days_by_errors()
        if isinstance(target, MonthlyIndex):
            sums = target.index.name == "cat" and contract.index in ("cat", "pac")
            if sums or target.index == contract.temperature:
                return self._sum_months(target)
        raise self._wrong_target()

    def _sum_months(self, target: MonthlyIndex) -> Floats:
        """Simulate whole months with the model, and draw the other days from past years."""
        days, unit, total = self.remaining.days(), self.state.contract.unit, np.zeros(self.count)
        months = target.origins(self.remaining)
        months = months[(months + 1).astype("datetime64[D]") - 1 <= days[-1]]
        others = days[~np.isin(days.astype("datetime64[M]"), months)]
        self.history_days = len(others)
        for part in np.split(others, np.flatnonzero(np.diff(others).astype(int) > 1) + 1):
            if len(part):
                period = period_of(part[0], part[-1])
                total += self.state.draw_past_totals(period, self.count, self.rng)
                self.notes.append(f"{period} is not a whole month, so it is drawn from past years.")
        if not len(months):
            return total
        for month, points in zip(months, self._draw_months(target, months), strict=True):
            if unit != target.index.unit:  # only a sum of temperatures gets here
                offset = 32 * ((month + 1).astype("datetime64[D]") - month).astype(int)
                points = points * 1.8 + offset if unit == "F" else (points - offset) / 1.8
            total += points
        return total

    def _draw_months(self, target: MonthlyIndex, months: Months) -> Floats:
        """Months × paths, from the model's own distribution or else from its past errors."""
        model, known, floor = self.fitted.model, self.state.known, self.state.contract.floor
        origin = self.state.next_day.astype("datetime64[M]")
        ahead = (months - origin).astype(np.int64)
        forecast = _forecast_ahead(model, known, np.array([origin]), ahead)[0]
        self._require_whole(forecast)
        if isinstance(model, MonthSimulator):
            self.season_notes = ()
            firsts, seed = months.astype("datetime64[D]"), int(self.rng.integers(2**63))
            return model.draw_months(firsts, ahead, forecast, self.count, seed).T
        model, held_out, note = self.fitted.out_of_sample
        self.notes.insert(0, note)
        origins = target.origins(held_out)
        origins = origins[((origins - origin).astype(np.int64) + 1) % 12 <= 2]  # within a month
        firsts = (origins[:, None] + ahead).astype("datetime64[D]")
        actual = target.observed(self.fitted.known, firsts.ravel()).reshape(firsts.shape)
        errors = actual - _forecast_ahead(model, self.fitted.known, origins, ahead)
        errors = errors[~np.isnan(errors).any(axis=1)]
        require_enough(errors, 3, known.source, self.remaining)
        shocks = draw_smoothed(centred(errors), self.count, self.rng)
        means = (max(mean, least_mean(errors[:, k], floor)) for k, mean in enumerate(forecast))
        return np.array([around(mean, shocks[:, k], floor) for k, mean in enumerate(means)])

    def _days_by_errors(self) -> Floats:
        """For a daily model without paths: its forecast, plus past errors at the same leads."""
        days, next_day, record = self.remaining.days(), self.state.next_day, self.fitted.known
        given = self.fitted.model.forecast(self.state.known, self.remaining)
        require_finite(given.predicted)
        self._require_whole(forecast := given.on(days))
        (model, held_out, note), rows, self.by_day = self.fitted.out_of_sample, [], True
        self.notes.append(note)
        anniversaries = years_before(np.array([next_day]), np.arange(1, 12))
        for start in (anniversaries[:, None] + _SHIFTS).ravel():
            then = days - (next_day - start)
            if held_out.first <= as_date(start) and as_date(then[-1]) <= held_out.last:
                past = model.forecast(record.before(as_date(start)), period_of(then[0], then[-1]))
                rows.append(model.target.observed(record, then) - past.on(then))
        errors = np.array([row for row in rows if not np.isnan(row).any()]).reshape(-1, len(days))
        require_enough(errors, len(_SHIFTS), record.source, self.remaining)
        paths = forecast + draw_smoothed(centred(errors), self.count, self.rng)
        return self.state.contract.simulated(paths).sum(axis=1)

    def _require_whole(self, forecast: Floats) -> None:
        if np.isnan(forecast).any():
            raise DataError(
                f"{self.fitted.name} cannot forecast all of {self.remaining} from "
                f"{self.state.known.source} up to {self.state.known.span.last}: its lags are "
                "missing, or it does not reach so far ahead. Choose another method."
            )


def _forecast_ahead(
    model: Forecaster, known: Station, origins: Months, ahead: NDArray[np.int64]
) -> Floats:
    """Forecasts as origins × months ahead, or NaN."""
    found = np.full((len(origins), len(ahead)), np.nan)
    if not len(origins):
        return found
    first, last = (month.astype("datetime64[D]") for month in (origins[0], origins[-1] + ahead[-1]))
    forecast = _with_horizon(model, int(ahead[-1]) + 1).forecast(known, period_of(first, last))
    if np.isnan(forecast.predicted).all():
        require_finite(forecast.predicted)
    issued = forecast.days if forecast.issued is None else forecast.issued
    for row, origin in enumerate(origins):
        own = forecast.take(issued == origin.astype("datetime64[D]"))
        found[row] = own.on((origin + ahead).astype("datetime64[D]"))
    return found


def _with_horizon(model: Forecaster, horizon: int) -> Forecaster:
    """The same model, set to forecast `horizon` months from each origin."""
    if isinstance(model, Ensemble):
        return Ensemble([_with_horizon(member, horizon) for member in model.members])
    target = model.target
    if isinstance(model, BaseModel) and isinstance(target, MonthlyIndex):
        return model.model_copy(update={"target": target.model_copy(update={"horizon": horizon})})
    return model
