"""A distribution around a point forecast, from errors on years that the model has not seen."""

import numpy as np
from numpy.typing import NDArray

from ...runtime.errors import DataError
from ...weather import Days, Floats
from ...weather.seasons import YEAR, day_number, days_apart

_LEAST_YEARS = 3
_STRETCH = 0.25


def in_season(days: Days, day: np.datetime64, reach: int) -> NDArray[np.bool_]:
    """Flag the days within `reach` of the same time of year."""
    return days_apart(day_number(days), day_number(np.array([day]))) <= reach


def seasonal_deviations(days: Days, values: Floats) -> Floats:
    """For each day of the year, the deviation of the known values within a week of it."""
    known = ~np.isnan(values)
    day = day_number(days[known]) % YEAR
    near = (np.arange(YEAR)[:, None] + np.arange(-7, 8)) % YEAR
    count, total, squares = (
        np.bincount(day, values[known] ** power, YEAR)[near].sum(axis=1) for power in range(3)
    )
    count = count.clip(min=1)
    return np.sqrt((squares / count - (total / count) ** 2).clip(min=0))


def require_enough(errors: Floats, a_year: int, source: str, what: object) -> None:
    """Refuse errors that amount to under half of what three years give."""
    if 2 * len(errors) < _LEAST_YEARS * a_year:
        raise DataError(
            f"{source} has too many gaps to measure the model's errors for {what} on years that "
            "it has not seen. Use a record with fewer gaps, or --method index."
        )


def centred(errors: Floats) -> Floats:
    """Errors of mean 0 and the same root mean square, so that a bias widens the spread.

    They are rows, of which each column is centred on its own.
    """
    rest = errors - errors.mean(axis=0)
    size, deviation = np.sqrt(np.mean(errors**2, axis=0)), rest.std(axis=0)
    return rest * np.divide(size, deviation, out=np.zeros_like(size), where=deviation > 1e-12)


def smoothed(rows: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draws of a few centred rows, blurred so that means and covariances stay as they were."""
    blur = rng.standard_normal((count, len(rows))) @ rows / np.sqrt(len(rows))
    return np.sqrt(0.75) * rng.permutation(np.resize(rows, (count, rows.shape[1]))) + 0.5 * blur


def stretched(errors: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draws of centred errors, each by a random factor, so that the largest so far is no limit."""
    factors = np.exp(_STRETCH * rng.standard_normal(count) - _STRETCH**2)  # of mean square 1
    return centred(rng.permutation(np.resize(errors, count)) * factors)


def around(forecast: Floats | float, errors: Floats, floor: float) -> Floats:
    """forecast + error for each path. Above a floor they move down, so that the mean stays."""
    if floor == -np.inf:
        return forecast + errors
    shifts = np.sort(-errors)
    # At each such shift, the mean of max(shift + error, 0).
    means = (np.arange(1, len(shifts) + 1) * shifts - np.cumsum(shifts)) / len(shifts)
    wanted = np.asarray(forecast) - floor
    shift = np.interp(wanted, means, shifts) + np.maximum(wanted - means[-1], 0)
    return floor + np.maximum(shift + errors, 0)


def least_mean(errors: Floats, floor: float) -> float:
    """What followed a forecast of the floor. One that is lower would deny any rain its chance."""
    return floor + float(np.maximum(errors, 0).mean())
