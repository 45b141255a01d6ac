"""`alaton` and `benth`, on data simulated from them and on real stations."""

import math

import numpy as np
import pytest

from evoray.baselines.temperature.alaton import Alaton
from evoray.baselines.temperature.benth import Benth
from evoray.studies import run
from evoray.weather import Period, month_index
from tests.baselines.daily_specimens import TEST, TRAIN, annual, fitted, simulated
from tests.weather.stations import without_temperature

LONG = Period.parse("1961:2000")
DEVIATIONS = np.array([4, 3.5, 3, 2.5, 1, 2, 1.2, 1.2, 1.5, 3, 2.5, 3.5])
MONTHLY = simulated(
    lambda past: 0.75 * past[-1], annual, lambda _, months: DEVIATIONS[months - 1], "1961:2001"
)


def test_alaton_recovers_its_parameters():
    model = fitted(Alaton, MONTHLY, LONG)
    [(cos, sin)] = model.mean.waves
    assert model.mean.constant == pytest.approx(12, abs=0.3)
    assert model.mean.trend == pytest.approx(0.1, abs=0.015)
    assert math.hypot(cos, sin) == pytest.approx(9, abs=0.25)
    assert math.atan2(cos, sin) == pytest.approx(-1.9, abs=0.03)
    assert model.persistence == pytest.approx(0.75, abs=0.015)
    assert np.sqrt(model.variance.months) == pytest.approx(DEVIATIONS, rel=0.06)


def test_alatons_paths_have_each_months_noise():
    model, days = fitted(Alaton, MONTHLY, LONG), TEST.days()
    anomalies = model.paths(MONTHLY, TEST, 300, seed=1) - model.mean.at(days)
    noise = anomalies[:, 1:] - model.persistence * anomalies[:, :-1]
    found = [noise[:, month_index(days[1:]) == month].std() for month in range(12)]
    assert found == pytest.approx(DEVIATIONS, rel=0.07)


def test_a_month_with_few_errors_takes_the_variance_of_all():
    holes = [f"{year}-05-03:{year}-05-31" for year in (1998, 1999, 2000)]
    station, train = without_temperature(MONTHLY, *holes), Period.parse("1998:2000")
    model = fitted(Alaton, station, train)
    overall = np.nanmean(model.residuals(station, train) ** 2)
    assert model.variance.months[4] == pytest.approx(overall)


def test_benth_recovers_its_parameters():
    def mean(years):
        return annual(years) + 1.5 * np.cos(4 * np.pi * years)

    def deviation(years, _):
        return np.sqrt(6 + 3 * np.cos(2 * np.pi * years) - 1.5 * np.sin(6 * np.pi * years))

    station = simulated(lambda past: 0.6 * past[-1], mean, deviation, "1961:2000")
    model = fitted(Benth, station, LONG)
    assert model.persistence == pytest.approx(0.6, abs=0.02)
    assert model.mean.trend == pytest.approx(0.1, abs=0.01)
    waves = [(9 * math.sin(-1.9), 9 * math.cos(-1.9)), (1.5, 0)]
    np.testing.assert_allclose(model.mean.waves, waves, atol=0.2)
    assert model.variance.constant == pytest.approx(6, abs=0.2)
    np.testing.assert_allclose(model.variance.waves, [(3, 0), (0, 0), (0, -1.5), (0, 0)], atol=0.3)


@pytest.mark.parametrize("kind", [Alaton, Benth])
def test_a_free_run_is_the_solution_of_the_process(kind):
    model, days = fitted(kind, MONTHLY), TEST.days()
    [start] = model.target.observed(MONTHLY, days[:1] - 1) - model.mean.at(days[:1] - 1)
    expected = model.mean.at(days) + start * model.persistence ** np.arange(1, 366)
    np.testing.assert_allclose(model.free_run(MONTHLY, TEST).predicted, expected)


def test_an_explosive_record_gives_a_model_that_reverts():
    station = simulated(lambda past: -1.004 * past[-1], annual, 0.01, "1997:2000")
    assert fitted(Benth, station, Period.parse("1997:2000")).persistence == -0.999


@pytest.mark.parametrize(
    ("city", "errors"),
    [("atlanta", [8.6, 11.0, 0.8, 1.7, 1.2]), ("chicago", [12.5, 26.8, 57.0, 8.9, 1.2])],
)
def test_alaton_gives_the_real_figures_that_were_measured_apart(shared_data, city, errors):
    daily = run("alaton", shared_data / "us" / f"{city}.csv", train=TRAIN, test=TEST).result[
        "daily"
    ]
    cat = [
        row["error_percent"]["free_running"] for row in daily["indices"] if row["index"] == "cat"
    ]
    assert cat == pytest.approx(errors, abs=0.25)
    noise = daily["residuals"]
    assert noise["deviation"] == pytest.approx(1, abs=0.01)
    if city == "atlanta":
        assert (noise["skewness"], noise["kurtosis"]) == pytest.approx((-0.69, 3.65), abs=0.02)
