"""What `alaton`, `benth` and `wavelet` must give a study: its rows, its files and its errors."""

import functools
import json
from datetime import date

import numpy as np
import pytest

from evoray.baselines import Autoregression
from evoray.baselines.temperature.wavelet import Wavelet
from evoray.engine import InputError
from evoray.studies import run
from evoray.studies.plugins.registry import Model
from evoray.weather import DailySettings, DataError, Gaps, Period
from tests.baselines.daily_specimens import TEST, annual, fitted, simulated
from tests.weather.stations import random_rain, with_means, without_temperature

TRAIN = Period.parse("1997:2000")
WHOLE = simulated(lambda past: 0.6 * past[-1] + 0.25 * past[-7], annual, period="1996:2001")
GAPPY = without_temperature(
    WHOLE,
    "1998-04-01:1998-04-30",
    "2000-12-25",
    "2001-03-10",
    "2001-03-17",
    "2001-08-01:2001-08-31",
)
SETTINGS = {
    "alaton": {},
    "benth": {},
    "wavelet": {"min_units": 1, "max_units": 1, "max_cycles": 0, "significance": 1},
    "daily-gp": {"members": 1, "population": 20, "generations": 1},
}
BASELINES = ["alaton", "benth", "wavelet"]


@functools.cache
def result(name):
    return run(name, GAPPY, train=TRAIN, test=TEST, preset="paper", settings=SETTINGS[name])


@pytest.mark.parametrize("name", BASELINES)
def test_a_gappy_station_is_scored_on_the_rows_of_daily_gp(name):
    columns = ["date", "split", "actual", "climatology", "ar5"]
    assert result(name).predictions.select(columns) == result("daily-gp").predictions.select(
        columns
    )
    assert result(name).result["test"]["rows"] == 365 - 6 - 6 - 36
    assert result(name).model["lags"] == (7 if name == "wavelet" else 1)


def test_a_gap_beyond_five_days_counts_as_the_seasonal_mean():
    model = Autoregression.fit(WHOLE, TRAIN, DailySettings(lags=8))
    days, march = WHOLE.span.days(), Period.parse("2001-03-01:2001-03-31")
    means = np.where(
        days == np.datetime64("2001-03-10"), model.mean.at(days), WHOLE.values("tavg_c")
    )
    forecast = model.forecast(without_temperature(WHOLE, "2001-03-10"), march)
    assert forecast.gaps == Gaps(filled_days=1, filled_rows=3, dropped_rows=5)
    filled = model.forecast(with_means(days, means), march)
    np.testing.assert_array_equal(forecast.predicted, filled.on(forecast.days))


@pytest.mark.parametrize("name", BASELINES)
def test_a_stored_model_forecasts_and_simulates_the_same(name):
    model = Model(name).kind.load(json.loads(result(name).files()["model.json"]))
    rows = result(name).predictions.to_pandas().query("split == 'test'")
    days = np.array(rows.date, "datetime64[D]")
    np.testing.assert_array_equal(model.forecast(GAPPY, TEST).on(days), rows.predicted)
    np.testing.assert_array_equal(model.free_run(GAPPY, TEST).on(days), rows.free_running)
    years = Period(TEST.first, date(2004, 12, 31))
    anomalies = model.paths(GAPPY, years, 10, seed=1) - model.mean.at(years.days())
    assert anomalies[:, -1000:].std() == pytest.approx(3.2, rel=0.15)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("alaton", {"variance": {"months": [1] * 11}}),
        ("alaton", {"variance": {"months": [-1] * 12}}),
        ("benth", {"persistence": 1.2}),
        ("benth", {"lags": 2}),
        ("wavelet", {"links": []}),
        ("wavelet", {"lags": 3}),
        ("wavelet", {"constant": float("nan")}),
        ("wavelet", {"units": [{"weight": 1, "translations": [0] * 9, "dilations": [1] * 9}]}),
    ],
)
def test_a_damaged_model_is_refused(name, damage):
    with pytest.raises(ValueError, match="validation error"):
        Model(name).kind.load(result(name).model | damage)


@pytest.mark.parametrize("name", BASELINES)
def test_unfit_stations_are_refused(name):
    with pytest.raises(DataError, match=r"rain\.csv.*tmax"):
        run(name, random_rain(), test=2005)
    with pytest.raises(DataError, match=r"max_dropped.*1998-01-01.*1999-12-31"):
        run(name, without_temperature(WHOLE, "1998:1999"), train=TRAIN, test=TEST)


def test_more_lags_than_the_gaps_leave_room_for_are_refused():
    days = WHOLE.span.days()
    station = with_means(days, np.where(np.arange(len(days)) % 14, WHOLE.values("tavg_c"), np.nan))
    with pytest.raises(DataError, match=r" 0 days.* 14 .*lags"):
        fitted(Wavelet, station, TRAIN, lags=14, max_dropped=1, max_cycles=0)


def test_settings_that_a_model_cannot_honour_are_refused():
    with pytest.raises(InputError, match="lags"):
        run("alaton", WHOLE, test=TEST, settings={"lags": 3})
    with pytest.raises(InputError, match=r"min_units.*max_units.* 2"):
        run("wavelet", WHOLE, test=TEST, settings={"min_units": 3, "max_units": 2})
