"""The temperature baselines, and through the autoregression what all daily models share."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from evoray.baselines import Autoregression, Baselines, Climatology, ClimatologySettings
from evoray.studies import run
from evoray.weather import DailySettings, DataError, Period, read_station
from evoray.weather.temperature.diagnostics import Diagnostics
from evoray.weather.temperature.index_errors import index_errors
from tests.weather.stations import planted_anomalies, random_rain, with_means

TRAIN, TEST = Period.parse("1981:2000"), Period.parse("2001")
STATION = planted_anomalies([0.9, -0.25])
HISTORY = STATION.before(TEST.first)
MODEL = Autoregression.fit(HISTORY, TRAIN, DailySettings())
MARCH = Period.parse("2001-03-01:2001-03-31")


def gappy(*days):
    calendar = STATION.span.days()
    missing = np.isin(calendar, np.array(days, "datetime64[D]"))
    return with_means(calendar, np.where(missing, np.nan, STATION.values("tavg_c")))


def test_planted_parameters_are_recovered():
    assert MODEL.weights == pytest.approx([0.9, -0.25, 0, 0, 0], abs=0.04)
    assert MODEL.mean.trend == pytest.approx(0.1, abs=0.04)
    assert MODEL.mean.waves[0] == pytest.approx((-9, 0), abs=0.3)
    assert (MODEL.variance.constant, MODEL.variance.waves[0][0]) == pytest.approx((5, 3), rel=0.1)


def test_paths_have_the_free_runs_mean_and_the_seasonal_noise():
    paths, days = MODEL.paths(STATION, TEST, 2000, seed=3), TEST.days()
    assert paths.shape == (2000, 365)
    assert np.abs(paths.mean(axis=0) - MODEL.free_run(STATION, TEST).predicted).max() < 0.4
    anomalies = paths - MODEL.mean.at(days)
    expected = sum(w * anomalies[:, 5 - k : -k] for k, w in enumerate(MODEL.weights, 1))
    noise = anomalies[:, 5:] - expected
    np.testing.assert_allclose(noise.std(axis=0), MODEL.deviation(days[5:]), rtol=0.07)


def test_a_seed_fixes_paths_and_the_days_before_the_period_are_simulated():
    whole = MODEL.paths(STATION, TEST, 3, seed=1)
    np.testing.assert_array_equal(MODEL.paths(HISTORY, MARCH, 3, seed=1), whole[:, 59:90])
    assert not np.isclose(MODEL.paths(HISTORY, MARCH, 3, seed=2), whole[:, 59:90]).all()


def test_a_free_run_steps_over_a_gap_before_its_start():
    expected = MODEL.free_run(STATION.before(date(2001, 2, 27)), MARCH).predicted
    assert np.array_equal(MODEL.free_run(gappy("2001-02-27"), MARCH).predicted, expected)


def test_past_the_datas_end_a_forecast_runs_free():
    forecast = MODEL.forecast(STATION.before(MARCH.first), Period(date(2001, 2, 28), MARCH.last))
    assert forecast.issued.tolist() == [date(2001, 2, 28)] + [MARCH.first] * 31
    np.testing.assert_allclose(forecast.predicted[1:], MODEL.free_run(STATION, MARCH).predicted)


@pytest.mark.parametrize("period", ["1981", "2030"])
def test_paths_without_a_start_are_refused(period):
    with pytest.raises(DataError, match=f"means.csv .*{period}"):
        MODEL.paths(STATION, Period.parse(period), 10, seed=1)


def test_a_gap_drops_the_days_that_read_it_and_climatology_stands_in_for_ar5():
    station = gappy("2001-03-10")
    forecast = MODEL.forecast(station, MARCH)
    assert (len(forecast.days), forecast.gaps.dropped_rows) == (26, 5)
    baselines = Baselines.fit(MODEL.target, HISTORY, TRAIN)
    columns = baselines.columns(station, baselines.climatology.forecast(station, MARCH))
    assert np.flatnonzero(columns["ar5"] == columns["climatology"]).tolist() == [10, 11, 12, 13, 14]
    assert Baselines.load(json.loads(json.dumps(baselines.stored()))) == baselines


def test_monthly_means_are_those_of_the_last_15_years():
    model = Climatology.fit(HISTORY, TRAIN, ClimatologySettings(index="cat"))
    means = pd.Series(STATION.values("tavg_c"), pd.DatetimeIndex(STATION.span.days()))
    totals = means["1986":"2000"].resample("MS").sum()
    assert model.means == pytest.approx(totals.groupby(totals.index.month).mean(), abs=1e-3)
    assert len(model.forecast(STATION, TEST).days) == 12 * 6 - 15
    assert Climatology.load(json.loads(json.dumps(model.stored()))) == model


def test_the_climatology_of_temperature_goes_below_zero():
    cold = with_means(STATION.span.days(), STATION.values("tavg_c") - 15)
    model = Climatology.fit(cold, TRAIN, ClimatologySettings(index="temperature"))
    assert model.forecast(cold, TEST).predicted.min() == pytest.approx(-11, abs=0.5)


@pytest.mark.parametrize("model", ["climatology", "gp-ar"])
def test_a_station_without_temperatures_is_refused(model):
    with pytest.raises(DataError, match=r"rain\.csv.*tmax.*tmin.*tavg"):
        run(model, random_rain(), test=2005, settings={"index": "cdd"})


@pytest.mark.parametrize(
    ("name", "rmse"), [("atlanta", 76.7), ("dallas-fort-worth", 66.7), ("new-york-jfk", 72.6)]
)
def test_real_monthly_means_score_what_was_measured_apart(shared_data, name, rmse):
    years = {"train": "1979:1993", "test": "1994:2002", "settings": {"index": "hdd"}}
    rows = run("climatology", shared_data / "us" / f"{name}.csv", **years).predictions.to_pandas()
    months = rows.query("split == 'test' and horizon == 1")
    assert np.sqrt(((months.predicted - months.actual) ** 2).mean()) == pytest.approx(rmse, abs=0.1)


@pytest.mark.parametrize(
    ("name", "errors"),
    [("atlanta", [8.6, 11.0, 0.8, 1.7, 1.2]), ("chicago", [12.5, 26.8, 57.0, 8.9, 1.2])],
)
def test_one_wave_and_one_lag_give_the_real_cat_errors_of_alatons_model(shared_data, name, errors):
    station, train = read_station(shared_data / "us" / f"{name}.csv"), Period.parse("1991:2000")
    settings = DailySettings(lags=1, harmonics=1)
    model = Autoregression.fit(station.before(TEST.first), train, settings)
    found = index_errors(station, TEST, {"free": model.free_run(station, TEST)}, settings)
    cat = [each.error_percent["free"] for each in found if each.index == "cat"]
    assert cat == pytest.approx(errors, abs=0.25)
    noise = Diagnostics.of(model.residuals(station, train) / model.deviation(train.days()))
    assert noise.deviation == pytest.approx(1, abs=0.02)
    if name == "atlanta":
        assert (noise.skewness, noise.kurtosis) == pytest.approx((-0.69, 3.65), abs=0.05)
