"""ARIMA against data simulated from it, and against statsmodels' own forecasts."""

import functools
import json
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.signal import lfilter

from evoray.baselines.rainfall.arima import ARIMA
from evoray.weather import Period, Station, synthetic_station
from tests.weather.stations import rewritten_from, with_gaps, with_rain

STATION = with_gaps(synthetic_station(4, 2007, 2012), "2009-03-01:2009-03-20", "2011-02-03")
TRAIN = Period.parse("2008:2010")


def fit(station, train=TRAIN, **settings):
    return ARIMA.fit(station.before(train.last + timedelta(1)), train, ARIMA.Settings(**settings))


@functools.cache
def paper():
    return fit(STATION)


@pytest.mark.parametrize("d", [0, pytest.param(1, marks=pytest.mark.full)])
def test_the_parameters_are_recovered_across_gaps(d):
    period, rng = Period.parse("2001:2010"), np.random.default_rng(d)
    series = lfilter([1, 0.4, -0.25], [1, -0.7], 2 * rng.standard_normal(len(period.days())))
    series = 5000 + (series.cumsum() if d else series)
    series[rng.random(len(series)) < 0.03] = np.nan
    station = Station.from_columns("a", "a.csv", period.days(), {"prcp_mm": series})
    model = fit(station, period, window=1, d=d)
    assert [*model.ar, *model.ma] == pytest.approx([0.7, 0.4, -0.25], abs=0.06)
    assert model.variance == pytest.approx(4, rel=0.06) and model.converged
    assert d or model.mean.constant == pytest.approx(5000, abs=0.4)


@pytest.mark.parametrize("order", [(1, 0, 2), (2, 1, 0), (0, 0, 0), (0, 1, 0)], ids=str)
def test_a_forecast_is_statsmodels_own_from_the_last_complete_total(order):
    from statsmodels.tsa.arima.model import ARIMA as Reference

    model = paper() if order == (1, 0, 2) else fit(STATION, **dict(zip("pdq", order, strict=True)))
    for day in ("2011-04-20", "2013-03-15"):  # inside the record, and past its end
        known = STATION.before(date.fromisoformat(day))
        days = known.span.days()[:-30]
        totals = model.target.observed(known, days) - model.mean.constant
        reference = Reference(totals, order=order, trend="n").filter([*model.ar, *model.ma, 1.0])
        steps = int((np.datetime64(day) - days[-1]).astype(int))
        expected = max(reference.forecast(steps)[-1] + model.mean.constant, 0)
        assert steps >= 31
        assert model.forecast(STATION, Period.parse(day)).predicted == pytest.approx([expected])


def test_it_does_not_know_yesterdays_total():
    forecast = paper().forecast(STATION, Period.parse("2011-01-02:2012-11-30"))
    actual = paper().target.observed(STATION, forecast.days)
    assert np.diff(actual).std() < 0.3 * actual.std()  # what that knowledge would give
    assert np.sqrt(np.mean((forecast.predicted - actual) ** 2)) > 0.85 * actual.std()


def test_a_forecast_reads_yesterdays_rain_and_not_todays():
    day = Period.parse("2011-06-15")
    usual = paper().forecast(STATION, day).predicted
    assert paper().forecast(rewritten_from(STATION, day.first), day).predicted == usual
    assert paper().forecast(STATION.before(day.first), day).predicted == usual
    assert paper().forecast(with_rain(STATION, 90, "2011-06-14"), day).predicted > usual + 10


def test_harmonics_give_the_far_forecast_a_season():
    far = Period.parse("2015")
    assert np.ptp(paper().forecast(STATION, far).predicted) < 0.01
    assert np.ptp(fit(STATION, harmonics=1, q=0).forecast(STATION, far).predicted) > 30


@pytest.mark.parametrize(
    "damage", [{"ar": [1.01]}, {"ma": [float("inf")]}, {"differences": 3}, {"mean": 4}], ids=str
)
def test_a_damaged_model_is_refused(damage):
    stored = json.loads(json.dumps(paper().stored()))
    assert ARIMA.load(stored) == paper()
    with pytest.raises(ValueError, match="validation error"):
        ARIMA.load(stored | damage)
