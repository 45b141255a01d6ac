"""A temperature index to the end of a contract, from a daily or a monthly model."""

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from ...runtime.errors import DataError, InputError
from ...weather import DailyModel, Floats, Forecaster, MonthlyIndex, Period, Station
from ...weather.ensemble import Ensemble
from ...weather.forecaster import MonthSimulator
from ...weather.period import as_date, years_before
from ...weather.temperature.monthly import Months
from ..index_distribution import Totals
from ..record import Standing
from . import spread
from .daily_paths import summed_days
from .fitted_model import FittedModel

_SHIFTS = (-14, -7, 0, 7, 14)


def daily_totals(
    fitted: FittedModel, standing: Standing, count: int, rng: np.random.Generator
) -> Totals:
    """The index of each simulated path. The mean path's would be too low near the base."""
    if isinstance(fitted.model, DailyModel):
        return summed_days(fitted.model.paths, standing, count, rng)
    return _daily_by_errors(fitted, standing, count, rng)


def monthly_totals(
    fitted: FittedModel,
    standing: Standing,
    target: MonthlyIndex,
    count: int,
    rng: np.random.Generator,
) -> Totals:
    """Whole months by the model, with errors from as far ahead. Other days by past years."""
    contract, known, rest = standing.contract, standing.known, standing.rest
    assert rest is not None
    _require_same_index(fitted, standing, target)
    months = target.origins(rest)
    months = months[(months + 1).astype("datetime64[D]") - 1 <= np.datetime64(rest.last)]
    days, total, notes = rest.days(), np.zeros(count), []
    others = days[~np.isin(days.astype("datetime64[M]"), months)]
    for part in np.split(others, np.flatnonzero(np.diff(others).astype(int) > 1) + 1):
        if len(part):
            period = Period(as_date(part[0]), as_date(part[-1]))
            total += standing.usual_totals(period, count, rng)
            notes.append(
                f"{period} is no whole month, and is drawn from those dates in past years."
            )
    if not len(months):
        return Totals(total, notes, len(others))

    origin = (np.datetime64(known.span.last) + 1).astype("datetime64[M]")
    ahead = (months - origin).astype(np.int64)
    forecast = _ahead(fitted.model, known, np.array([origin]), ahead)[0]
    if np.isnan(forecast).any():
        raise DataError(
            f"{fitted.name} cannot forecast {months[-1]} from {known.source} up to "
            f"{known.span.last}: gaps hide its lags, or it does not reach so far ahead. Choose "
            "another --method."
        )
    if isinstance(fitted.model, MonthSimulator):
        firsts, seed = months.astype("datetime64[D]"), int(rng.integers(2**63))
        drawn = fitted.model.draw_months(firsts, ahead, forecast, count, seed).T
    else:
        notes.insert(0, fitted.out_of_sample.note)
        errors = _monthly_errors(fitted, target, origin, ahead)
        spread.require_enough(errors, 3, known.source, rest)
        shocks, floor = spread.smoothed(spread.centred(errors), count, rng), contract.floor
        drawn = [
            spread.around(max(mean, spread.least_mean(errors[:, k], floor)), shocks[:, k], floor)
            for k, mean in enumerate(forecast)
        ]
    for month, points in zip(months, drawn, strict=True):
        if contract.unit != target.index.unit:  # only a sum of temperatures gets here
            length = ((month + 1).astype("datetime64[D]") - month).astype(int)
            points = (
                points * 1.8 + 32 * length if contract.unit == "F" else (points - 32 * length) / 1.8
            )
        total += points
    return Totals(total, notes, len(others))


def _monthly_errors(
    fitted: FittedModel, target: MonthlyIndex, origin: np.datetime64, ahead: NDArray[np.int64]
) -> Floats:
    """Errors on unseen years, from origins within a month of this time of year."""
    origins = target.origins(fitted.out_of_sample.period)
    origins = origins[((origins - origin).astype(np.int64) + 1) % 12 <= 2]
    firsts = (origins[:, None] + ahead).astype("datetime64[D]")
    actual = target.observed(fitted.known, firsts.ravel()).reshape(firsts.shape)
    errors = actual - _ahead(fitted.out_of_sample.model, fitted.known, origins, ahead)
    return errors[~np.isnan(errors).any(axis=1)]


def _ahead(model: Forecaster, known: Station, origins: Months, ahead: NDArray[np.int64]) -> Floats:
    """Forecasts as origins × months ahead, or NaN."""
    found = np.full((len(origins), len(ahead)), np.nan)
    if not len(origins):
        return found
    first, last = (month.astype("datetime64[D]") for month in (origins[0], origins[-1] + ahead[-1]))
    forecast = _reaching(model, int(ahead[-1]) + 1).forecast(
        known, Period(as_date(first), as_date(last))
    )
    issued = forecast.days if forecast.issued is None else forecast.issued
    for row, origin in enumerate(origins):
        own = forecast.take(issued == origin.astype("datetime64[D]"))
        found[row] = own.on((origin + ahead).astype("datetime64[D]"))
    return found


def _reaching(model: Forecaster, horizon: int) -> Forecaster:
    """The same model, feeding on its own output for as many months as that."""
    if isinstance(model, Ensemble):
        return Ensemble([_reaching(member, horizon) for member in model.members])
    target = model.target
    if isinstance(model, BaseModel) and isinstance(target, MonthlyIndex):
        return model.model_copy(update={"target": target.model_copy(update={"horizon": horizon})})
    return model


def _require_same_index(fitted: FittedModel, standing: Standing, target: MonthlyIndex) -> None:
    contract = standing.contract
    sums = target.index.name == "cat" and contract.index in ("cat", "pac")
    if not sums and target.index != contract.temperature:
        raise InputError(
            f"{fitted.name} forecasts {target.label}, but the contract is on {contract.label}. "
            "Fit a model with the contract's index, unit and base, or use a daily one."
        )


def _daily_by_errors(
    fitted: FittedModel, standing: Standing, count: int, rng: np.random.Generator
) -> Totals:
    """A daily model without paths: its forecast, plus runs of its errors from as far ahead."""
    known, rest, out_of_sample = standing.known, standing.rest, fitted.out_of_sample
    assert rest is not None
    days, morrow = rest.days(), np.datetime64(known.span.last) + 1
    forecast = fitted.model.forecast(known, rest).on(days)
    if np.isnan(forecast).any():
        raise DataError(
            f"{fitted.name} cannot forecast all of {rest} from {known.source} up to "
            f"{known.span.last}. Choose another --method."
        )
    rows = []
    for start in (years_before(np.array([morrow]), np.arange(1, 12))[:, None] + _SHIFTS).ravel():
        then = days - (morrow - start)
        if (
            out_of_sample.period.first <= as_date(start)
            and as_date(then[-1]) <= out_of_sample.period.last
        ):
            before, period = (
                fitted.known.before(as_date(start)),
                Period(as_date(then[0]), as_date(then[-1])),
            )
            predicted = out_of_sample.model.forecast(before, period).on(then)
            rows.append(out_of_sample.model.target.observed(fitted.known, then) - predicted)
    errors = np.array([row for row in rows if not np.isnan(row).any()]).reshape(-1, len(days))
    spread.require_enough(errors, len(_SHIFTS), known.source, rest)
    paths = forecast + spread.smoothed(spread.centred(errors), count, rng)
    return Totals(standing.contract.simulated(paths).sum(axis=1), [out_of_sample.note])
