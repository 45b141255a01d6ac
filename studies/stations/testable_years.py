"""The years on which a record can test each kind of model, with default settings.

Trying a run on each of 150 years would take seconds. So the models' own rows are computed once
for the whole record, and each year only counts those of its training period and its test.
"""

from collections.abc import Callable
from datetime import date

import numpy as np

from ...storage.arrays import column_view
from ...weather import (
    DailySettings,
    Days,
    MonthlyIndex,
    MonthlySettings,
    Period,
    RainSettings,
    RainTotal,
    SeasonalCurve,
    Station,
    month_index,
)
from ...weather.rainfall.lags import first_lagged_day
from ...weather.seasons import is_leap_day
from ...weather.temperature.daily import Anomalies
from ...weather.temperature.monthly_lags import MIN_ORIGINS, Origins
from ..runs.spec import TRAIN_YEARS, years_up_to

# The defaults of the evolved monthly models, which need the most data.
MONTHS_READ, VALIDATION_YEARS = 36, 3

_Rule = Callable[[Period, Period], bool]
"""Whether a run with this training period and this test would work."""


def find_testable_years(station: Station) -> dict[str, list[str]]:
    """For `rainfall`, `monthly_temperature` and `daily_temperature`, periods such as 2000:2015.

    Each of their years can be the test of a run that trains on the ten years before it.
    """
    span = station.span
    years = range(span.first.year + TRAIN_YEARS, span.last.year + 1)
    tests = [Period(date(year, 1, 1), date(year, 12, 31)) for year in years]
    pairs = [(years_up_to(test, TRAIN_YEARS), test) for test in tests]
    pairs = [(a, b) for a, b in pairs if span.first <= a.first and b.last <= span.last]
    found = {}
    for kind, make in _RULES.items():
        rule = make(station) if pairs else None
        found[kind] = _joined([test for train, test in pairs if rule and rule(train, test)])
    return found


def _rainfall(station: Station) -> _Rule | None:
    missing = np.isnan(station.values("prcp_mm"))
    if missing.all():
        return None
    settings, days = RainSettings(), station.span.days()
    rows = RainTotal.fit(station, station.span, settings).lag_matrix(station, station.span).table
    scored = np.isin(days, column_view(rows, "date")[~np.isnan(column_view(rows, "target"))])
    earliest = first_lagged_day(days[missing.argmin()], settings.window)

    def rule(train: Period, test: Period) -> bool:
        # The last windows of the training period reach into the test.
        kept = scored[_within(days, train)][: 1 - settings.window]
        return bool(
            np.datetime64(train.first) >= earliest
            and (~kept).sum() / len(kept) <= settings.max_dropped
            and scored[_within(days, test)].any()
        )

    return rule


def _monthly(station: Station) -> _Rule:
    settings = MonthlySettings()
    origins = Origins.of(MonthlyIndex.of(settings), station, station.span, MONTHS_READ)
    days = origins.months.astype("datetime64[D]")
    ahead = origins.months[:, None] + np.arange(settings.horizon)
    known = origins.usable[:, None] & ~np.isnan(origins.actual)

    def rule(train: Period, test: Period) -> bool:
        fitting, testing = _within(days, train), _within(days, test)
        end = np.datetime64(test.first, "M")
        split = end - 12 * VALIDATION_YEARS
        held = origins.months[fitting] >= split
        wanted = ahead[fitting] < np.where(held, end, split)[:, None]
        kept = wanted & known[fitting]
        rows = kept.any(axis=1)
        return bool(
            (wanted & ~kept).sum() <= settings.max_dropped * wanted.sum()
            and (rows & ~held).sum() >= MIN_ORIGINS
            and (rows & held).any()
            and (known[testing] & (ahead[testing] < end + 12)).any()
        )

    return rule


def _daily(station: Station) -> _Rule:
    settings, days = DailySettings(), station.span.days()
    level = SeasonalCurve(origin=station.span.first, constant=0)
    rows = Anomalies.of(station, level, days, settings.lags)
    measured, months = ~np.isnan(rows.actual), month_index(days)
    scored, wanted = rows.usable & measured, ~is_leap_day(days)
    wanted[: settings.lags] = False

    def rule(train: Period, test: Period) -> bool:
        fitting = _within(days, train)
        return bool(
            np.count_nonzero(np.bincount(months[fitting][measured[fitting]])) == 12
            and (wanted[fitting] & ~scored[fitting]).sum()
            <= settings.max_dropped * wanted[fitting].sum()
            and scored[_within(days, test)].any()
        )

    return rule


_RULES = {"rainfall": _rainfall, "monthly_temperature": _monthly, "daily_temperature": _daily}


def _within(days: Days, period: Period) -> slice:
    first, last = np.datetime64(period.first), np.datetime64(period.last)
    return slice(np.searchsorted(days, first), np.searchsorted(days, last, "right"))


def _joined(years: list[Period]) -> list[str]:
    runs: list[Period] = []
    for year in years:
        follows = runs and runs[-1].last.year + 1 == year.first.year
        runs.append(Period(runs.pop().first, year.last) if follows else year)
    return list(map(str, runs))
