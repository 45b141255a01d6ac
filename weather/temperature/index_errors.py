"""How far daily temperature forecasts miss the indices that contracts settle on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import get_args

import numpy as np

from ..forecaster import Forecast
from ..period import Period, as_date
from ..station import Station
from .indices import DegreeDaySettings, IndexName

CONTRACT_MONTHS = (1, 2, 3, 6, 12)


@dataclass(frozen=True)
class IndexErrors:
    """One index over the first `months` of a test, by each scheme. NaN is unknown."""

    index: str
    unit: str
    months: int
    actual: float
    predicted: dict[str, float]
    error_percent: dict[str, float]


def index_errors(
    station: Station, test: Period, forecasts: Mapping[str, Forecast], terms: DegreeDaySettings
) -> list[IndexErrors]:
    """HDD, CDD, CAT and PAC over each of `CONTRACT_MONTHS` that fits into the test.

    As in Alexandridis, Kampouridis and Cramer (2017), a forecast's index is that of its one path.
    """
    daily = {scheme: forecast.on(test.days()) for scheme, forecast in forecasts.items()}
    periods = {months: _first_months(test, months) for months in CONTRACT_MONTHS}
    found = []
    for name, (months, period) in product(get_args(IndexName), periods.items()):
        if period.last <= test.last:
            index, days = terms.temperature_index(name), len(period.days())
            actual = index.observed(station, period)
            predicted = {k: float(index.of_celsius(path[:days])) for k, path in daily.items()}
            size = abs(actual) or math.nan  # an index of 0 has no percentage error
            errors = {k: 100 * abs(actual - value) / size for k, value in predicted.items()}
            found.append(IndexErrors(name, index.points, months, actual, predicted, errors))
    return found


def _first_months(period: Period, months: int) -> Period:
    month = np.datetime64(period.first, "M") + months
    start, end = (each.astype("datetime64[D]") for each in (month, month + 1))
    return Period(period.first, as_date(min(start + (period.first.day - 1), end) - 1))
