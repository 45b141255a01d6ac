"""Later observations never reach earlier features."""

from datetime import date

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from evoray.weather import RAIN_LAGS, Period, RainSettings, RainTotal
from tests.weather.stations import random_rain, rewritten_from, with_gaps

STATION = with_gaps(random_rain("1990:2005"), "1997-05-05", "2003-12-31", "2004-06-01")
TRAIN, TEST = Period.parse("2001:2003"), Period.parse("2004:2005")


@pytest.mark.parametrize("window", [1, 31, 365])
def test_training_ignores_everything_from_the_first_test_day(window):
    def prepare(station):
        history = station.before(TEST.first)
        target = RainTotal.fit(history, TRAIN, RainSettings(window=window))
        return history.sha256, target, target.training_matrix(history, TRAIN, 1)

    assert prepare(rewritten_from(STATION, TEST.first)) == prepare(STATION)
    assert prepare(rewritten_from(STATION, date(2003, 12, 30)))[2] != prepare(STATION)[2]


def test_the_fill_ignores_days_after_the_training_period():
    changed = rewritten_from(STATION, TEST.first)
    settings = RainSettings()
    assert RainTotal.fit(changed, TRAIN, settings) == RainTotal.fit(STATION, TRAIN, settings)


@given(st.dates(TEST.first, TEST.last), st.integers(10, 365))
@example(date(2004, 2, 29), 365)
@example(date(2005, 2, 28), 365)
@example(date(2005, 3, 1), 1)
def test_lags_up_to_a_day_ignore_that_day_and_later_ones(day, window):
    target = RainTotal(window=window, max_missing=0.1, fill_mm=(2.0,) * 12)

    def lags(station):
        return target.lag_matrix(station, Period(TEST.first, day)).table.select(
            ["date", *RAIN_LAGS]
        )

    assert lags(STATION)["date"][-1].as_py() == day
    assert lags(rewritten_from(STATION, day)) == lags(STATION)
    assert lags(STATION.before(day)) == lags(STATION)


def test_a_history_does_not_carry_later_days_in_its_buffers():
    history = STATION.before(TEST.first)
    assert history.span.last == date(2003, 12, 31)
    assert not np.shares_memory(history.values("prcp_mm"), STATION.values("prcp_mm"))
