"""svr, rbf, nn, knn and persistence on stations."""

import functools
import json

import numpy as np
import pandas as pd
import pytest

from evoray.baselines.machine_learning.forecasters import LearnedAnomaly
from evoray.baselines.machine_learning.nn import NNSettings
from evoray.engine import InputError
from evoray.studies import predict, run
from evoray.weather import DataError, Station, read_station
from tests.problems.specimens import STATION, TEST, TRAIN, desert

TEMPERATURE = {"index": "temperature"}


def fit(case, station=STATION, seed=1, out=None, **settings):
    name, *daily = case.split()
    quick = {"lags": 3} | ({"epochs": 40} if name == "nn" else {})
    settings = TEMPERATURE | quick | settings if daily else settings
    return run(name, station, train=TRAIN, test=TEST, settings=settings, seed=seed, out=out)


original = functools.cache(fit)


def test_persistence_is_the_sum_of_the_days_before():
    rain = pd.Series(STATION.values("prcp_mm"), STATION.span.days())
    rows = fit("persistence", window=10).predictions.to_pandas()
    expected = rain.rolling(10).sum().shift(1)[pd.to_datetime(rows.date)]
    assert np.allclose(rows.predicted, expected, atol=1e-4)


@pytest.mark.parametrize("name", ["svr", "rbf"])
def test_each_target_has_its_own_paper_settings_and_the_user_beats_both(name):
    key, rain, daily = {"svr": ("gamma", 0.4364, 3.23), "rbf": ("clusters", 3, 46)}[name]
    assert original(name).result["settings"][key] == rain
    assert original(f"{name} temperature").result["settings"][key] == daily
    changed = fit(f"{name} temperature", select_lags=False, **{key: 2})
    assert changed.result["settings"][key] == 2
    assert changed.model["chosen"] == [1, 2, 3]


@pytest.mark.parametrize(
    ("case", "name", "other"),
    [("svr", "lags", "temperature"), ("rbf temperature", "window", "rain")],
)
def test_a_setting_of_the_other_target_is_refused(case, name, other):
    with pytest.raises(InputError, match=f"{name} .*index.*{other}"):
        fit(case, **{name: 3})


@pytest.mark.parametrize("case", ["rbf", "rbf temperature", "nn temperature"])
def test_one_seed_gives_one_model_and_another_seed_another(case):
    assert fit(case).model == original(case).model
    assert fit(case, seed=2).model["learner"] != original(case).model["learner"]


@pytest.mark.parametrize("name", [pytest.param("svr", marks=pytest.mark.full), "rbf", "nn"])
def test_temperature_models_find_the_lags_of_a_planted_process(name):
    days = STATION.span.days()
    noise = np.random.default_rng(1).normal(size=len(days))
    anomaly = np.zeros(len(days))
    for k in range(3, len(days)):
        anomaly[k] = 0.6 * anomaly[k - 1] - 0.4 * anomaly[k - 3] + 2 * noise[k]
    station = Station.from_columns("planted", "planted.csv", days, {"tavg_c": 12 + anomaly})
    found = fit(f"{name} temperature", station, lags=4)
    assert found.model["chosen"] == [1, 3]
    assert found.result["test"]["rmse"] == pytest.approx(2, rel=0.06)

    model = LearnedAnomaly.load(found.model)
    assert np.abs(model.free_run(station, TEST).predicted[30:] - 12).max() < 1
    paths = model.paths(station, TEST, 10, seed=1)
    noise = paths[:, 3:] - 0.6 * paths[:, 2:-1] + 0.4 * paths[:, :-3]
    assert (noise.std(), paths.std()) == pytest.approx((2, anomaly.std()), rel=0.08)
    jolt = np.zeros((200, 4))
    jolt[0] = -30, -15, 15, 30
    assert np.abs(model.iterate(np.zeros((4, 4)), np.ones(4, int), jolt)[0][-20:]).max() < 1


@pytest.mark.parametrize("name", ["svr", "rbf", "knn", "persistence"])
def test_a_desert_gets_finite_forecasts_that_are_never_negative(name):
    predicted = fit(name, desert()).predictions["predicted"].to_numpy()
    assert np.isfinite(predicted).all() and predicted.min() >= 0


@pytest.mark.parametrize(
    ("decay", "last"), [("weka", 0.64 / 474), ("equation", 0.64 / 1.64), ("off", 0.64)]
)
def test_the_learning_rate_falls_as_named(decay, last):
    rates = NNSettings(decay=decay).rates()
    assert (len(rates), rates[0], rates[-1]) == (474, 0.64, pytest.approx(last, rel=1e-3))


def test_more_neighbours_than_rows_are_refused():
    with pytest.raises(DataError, match=r"5,000 neighbours"):
        fit("knn", neighbours=5000)


@pytest.mark.parametrize(
    ("case", "damage"),
    [
        ("svr", lambda m: m["learner"]["weights"].pop()),
        ("rbf", lambda m: m["learner"]["units"]["centres"][1].pop()),
        ("rbf", lambda m: m["learner"]["inputs"]["scale"].__setitem__(0, 0)),
        ("knn", lambda m: m["learner"].update(k=10**6)),
        ("nn temperature", lambda m: m["learner"]["output"].pop()),
        ("nn temperature", lambda m: m["chosen"].__setitem__(0, 0)),
        ("svr temperature", lambda m: m["learner"].update(kind="pickle")),
    ],
)
def test_a_damaged_model_is_refused_by_name(case, damage, tmp_path):
    model = json.loads(original(case).files()["model.json"])
    damage(model)
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=r"model\.json"):
        predict(tmp_path, STATION)


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "mean", "deviation", "median"),
    [("nn", -0.04, 2.56, 0.26), ("rbf", 0, 2.54, 0.28), ("svr", -0.14, 2.56, 0.17)],
)
def test_residuals_in_atlanta_are_those_of_the_papers_appendix(
    name, mean, deviation, median, shared_data
):
    station = read_station(shared_data / "us" / "atlanta.csv")
    rows = run(name, station, train="1991:2000", settings=TEMPERATURE).predictions.to_pandas()
    errors = rows.actual - rows.predicted
    assert errors.std() == pytest.approx(deviation, abs=0.04)
    assert (errors.mean(), errors.median()) == pytest.approx((mean, median), abs=0.05)


@pytest.mark.full
def test_the_lags_kept_in_chicago_leave_errors_as_independent_as_the_papers(shared_data):
    found = run("nn", shared_data / "us" / "chicago.csv", train="1991:2000", test=2001)
    assert found.result["daily"]["residuals"]["ljung_box"] < 31.4  # Table A.1 has 18; one lag, 139
