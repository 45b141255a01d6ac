"""A distribution around a point forecast, from the model's out-of-sample errors."""

import numpy as np

from ...runtime.errors import DataError
from ...weather import Days, Floats
from ...weather.seasons import YEAR, day_of_year

_LEAST_YEARS = 3
_LOG_FACTOR_STD = 0.25


def seasonal_std(days: Days, values: Floats) -> Floats:
    """For each day of the year, the standard deviation of the values within a week of it."""
    known = ~np.isnan(values)
    day = day_of_year(days[known])
    near = (np.arange(YEAR)[:, None] + np.arange(-7, 8)) % YEAR
    count, total, squares = (
        np.bincount(day, values[known] ** power, YEAR)[near].sum(axis=1) for power in range(3)
    )
    count = count.clip(min=1)
    return np.sqrt((squares / count - (total / count) ** 2).clip(min=0))


def require_enough(errors: Floats, a_year: int, source: str, what: object) -> None:
    """Refuse fewer than half of the errors that three years give, at `a_year` errors each."""
    if 2 * len(errors) < _LEAST_YEARS * a_year:
        raise DataError(
            f"{source} has too many gaps to measure the model's errors for {what} on years that "
            "it was not fitted to. Use a record with fewer gaps, or the method index."
        )


def centred(errors: Floats) -> Floats:
    """Shift each column of errors to mean zero, and rescale it to its RMSE.

    A biased model therefore gets a wider distribution.
    """
    rest = errors - errors.mean(axis=0)
    size, std = np.sqrt(np.mean(errors**2, axis=0)), rest.std(axis=0)
    return rest * np.divide(size, std, out=np.zeros_like(size), where=std > 1e-12)


def draw_smoothed(rows: Floats, count: int, rng: np.random.Generator) -> Floats:
    """A smoothed bootstrap of centred rows. Its noise keeps their means and covariances."""
    noise = rng.standard_normal((count, len(rows))) @ rows / np.sqrt(len(rows))
    return np.sqrt(0.75) * rng.permutation(np.resize(rows, (count, rows.shape[1]))) + 0.5 * noise


def draw_rescaled(errors: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw errors and scale each by a random factor, so that they can exceed past ones."""
    # The factors have a mean square of 1.
    factors = np.exp(_LOG_FACTOR_STD * rng.standard_normal(count) - _LOG_FACTOR_STD**2)
    return centred(rng.permutation(np.resize(errors, count)) * factors)


def around(forecast: Floats | float, errors: Floats, floor: float) -> Floats:
    """forecast + error for each path, cut at `floor` and shifted so that the mean is kept."""
    if floor == -np.inf:
        return forecast + errors
    shifts = np.sort(-errors)
    # At each such shift, the mean of max(shift + error, 0).
    means = (np.arange(1, len(shifts) + 1) * shifts - np.cumsum(shifts)) / len(shifts)
    wanted = np.asarray(forecast) - floor
    shift = np.interp(wanted, means, shifts) + np.maximum(wanted - means[-1], 0)
    return floor + np.maximum(shift + errors, 0)


def least_mean(errors: Floats, floor: float) -> float:
    """The mean outcome after a forecast of `floor`. Lower means would rule out any rain."""
    return floor + float(np.maximum(errors, 0).mean())
