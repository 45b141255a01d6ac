"""A guarded model keeps real skill, adds no noise, and knows its spread."""

import functools
import json
from datetime import date

import numpy as np
import pytest

from evoray.engine import InputError
from evoray.pricing import Contract
from evoray.problems.rainfall.dgp import DGP
from evoray.studies import Method, predict, price, run
from evoray.studies.plugins.registry import Model, installed_models
from evoray.studies.runs.stored_model import load_forecaster
from evoray.weather import Period, Station, synthetic_station
from tests.problems.specimens import GUARDED_MODELS

SMALL = {"population": 100, "generations": 6}
TEST = Period.parse("2001:2016")
PLAIN = synthetic_station(1, 1960, 2016)
DAYS = PLAIN.span.days()


def with_anomalies(anomalies):
    season = 5 - 10 * np.cos(2 * np.pi * np.arange(len(DAYS)) / 365.25)
    return Station.from_columns("made", "made", DAYS, {"tavg_c": season + anomalies})


def stepped(step, seed):
    values = np.random.default_rng(seed).standard_normal(len(DAYS)) * 2
    for k in range(1, len(values)):
        values[k] += step(values[k - 1])
    return values


STATIONS = {
    "plain": lambda: PLAIN,
    "planted": lambda: synthetic_station(3, 1960, 2016, planted=True),
    "spells": lambda: with_anomalies(stepped(lambda x: 0.985 * x, 1) / 3),
    "bent": lambda: with_anomalies(stepped(lambda x: 0.3 * x + 2 * np.cos(x), 2)),
}


@functools.cache
def fitted(model, station):
    test = "2001:2002" if model == "daily-gp" else TEST  # which has rows enough
    return run(model, STATIONS[station](), test=test, settings=SMALL)


def ratio(done, baseline="baseline_rmse"):
    return done.result["test"]["rmse"] / done.result["test"][baseline]


def test_it_is_the_default_of_every_weather_problem():
    models = [Model(name) for name in installed_models()]
    evolved = {each.name: each.kind for each in models if each.evolved and each.forecasts}
    assert sorted(evolved) == sorted(GUARDED_MODELS)
    assert all(list(kind.presets) == ["guarded", "paper"] for kind in evolved.values())


@pytest.mark.parametrize("model", GUARDED_MODELS)
def test_with_nothing_to_find_it_says_so_and_is_as_good_as_the_plain_method(model):
    done = fitted(model, "plain")
    assert (guard := done.model["guard"])["verdict"] == done.description[0]
    assert "1960:2000" in done.description[1] and (guard["weight"], guard["members"]) == (0, [])
    assert ratio(done, "ar5_rmse" if model == "daily-gp" else "baseline_rmse") < 1.01


@pytest.mark.parametrize(
    ("model", "station", "most"),
    [
        *((model, "planted", 0.96) for model in ("rain-gp", "dgp", "smgp")),
        ("gp-arma", "spells", 0.97),
        ("daily-gp", "bent", 0.9),
    ],
)
def test_real_skill_is_kept_and_stored(model, station, most, tmp_path):
    done = fitted(model, station)
    assert ratio(done, "ar5_rmse" if model == "daily-gp" else "baseline_rmse") < most
    assert f"{done.model['guard']['weight']:.2f}" in done.description[0]
    assert len(done.model["guard"]["members"]) == 5
    (tmp_path / "model.json").write_bytes(done.files()["model.json"])
    again = predict(tmp_path, STATIONS[station](), period=TEST)["predicted"].to_numpy()
    then = done.predictions.to_pandas().query("split == 'test'").predicted
    assert again[: len(then) // 2].tolist() == then[: len(then) // 2].tolist()


@pytest.mark.full
def test_the_planted_file_meets_its_target(shared_data):
    assert run("dgp", shared_data / "planted.csv", test="2006:2015").result["test"]["rmse"] <= 45


@pytest.mark.parametrize(
    ("model", "station"), [("dgp", "plain"), ("dgp", "planted"), ("gp-arma", "spells")]
)
def test_the_95_percent_interval_holds_about_that_share(model, station):
    assert fitted(model, station).result["test"]["coverage"] == pytest.approx(0.95, abs=0.04)


@pytest.mark.full
def test_daily_paths_have_the_spread_of_months_with_slow_spells():
    slow = np.repeat(np.random.default_rng(5).standard_normal(len(DAYS)), 20)[: len(DAYS)]
    station = with_anomalies(stepped(lambda x: 0.5 * x, 6) + 1.5 * slow)
    model = load_forecaster(
        Model("daily-gp"),
        run("daily-gp", station, test="2001-01-01:2001-01-31", settings=SMALL).model,
    )
    scores = []
    for first in TEST.days()[:-30:30].tolist():
        month = Period(first, date.fromordinal(first.toordinal() + 29))
        means = model.paths(station, month, 200, 1).mean(axis=1)
        scores.append(
            (model.target.observed(station, month.days()).mean() - means.mean()) / means.std()
        )
    assert np.std(scores) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("model", "station", "index"),
    [("dgp", "planted", "rain"), ("gp-arma", "spells", "hdd")],
)
def test_a_price_is_centred_on_the_forecast_and_needs_no_refit(model, station, index, tmp_path):
    (tmp_path / "model.json").write_bytes(fitted(model, station).files()["model.json"])
    data, contract = STATIONS[station](), Contract(index=index, period="2002-01")
    found = price(data, contract, Method(name=str(tmp_path), paths=20_000)).as_json()
    expected = predict(tmp_path, data, period="2002-01-01")["predicted"][0].as_py()
    assert found["expected_index"] == pytest.approx(expected, rel=0.01)
    assert fitted(model, station).description[0] in found["notes"]


def test_a_desert_and_a_record_with_no_room_to_validate():
    dry = Station.from_columns("dry", "dry", DAYS, {"prcp_mm": np.zeros(len(DAYS))})
    done = run("dgp", dry, test=2001, settings=SMALL)
    assert done.result["test"]["rmse"] < 0.1
    short = run("dgp", synthetic_station(1, 2000, 2011), train=2010, test=2011, settings=SMALL)
    assert "5 years" in short.description[0] and short.result["test"]["rows"] > 300


@pytest.mark.parametrize(
    ("model", "preset", "settings", "fault"),
    [
        ("dgp", None, {"classifier": "svm"}, "classifier.*preset"),
        ("smgp", None, {"equation": 6}, "equation.*preset"),
        ("gsr", "paper", {"evidence": 3}, "evidence.*guarded"),
        ("daily-gp", None, {"members": 1}, "2.*members"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(model, preset, settings, fault):
    with pytest.raises(InputError, match=fault):
        run(model, PLAIN, test=2001, preset=preset, settings=settings)


def test_a_subclass_keeps_its_own_methods_by_not_inheriting_the_preset():
    class Mine(DGP):
        pass

    assert list(Mine.presets) == ["paper"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored["guard"]["members"][0].update(rule=None),
        lambda stored: stored["guard"]["members"][0]["rule"].update(predictor="target"),
        lambda stored: stored["guard"]["members"][0]["terms"].pop(),
        lambda stored: stored["guard"]["members"][0]["terms"][0].update(tree=["add"]),
        lambda stored: stored["guard"].update(weight=7),
        lambda stored: stored["guard"]["settings"].update(window=0),
        lambda stored: stored["guard"].update(members=[]),
        lambda stored: stored["guard"]["members"][0]["terms"][0].update(slope=1e308, high=1e9),
        lambda stored: stored["guard"]["members"][0]["rule"].update(lower=1e308),
        lambda stored: stored["ratios"]["quantiles"][0].reverse(),
    ],
)
def test_a_damaged_model_is_refused(damage):
    damage(stored := json.loads(fitted("dgp", "planted").files()["model.json"]))
    with pytest.raises(ValueError):
        load_forecaster(Model("dgp"), stored)
