"""`daily-gp`, held to a plain loop."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from evoray.engine import Archive, Scores
from evoray.problems.temperature.daily import DailyGP
from evoray.studies import predict, run
from evoray.weather import DataError, Period, write_station
from tests.cli.commands import invoke
from tests.problems.specimens import SMALL, make_problem
from tests.weather.stations import planted_anomalies, with_means

STATION = planted_anomalies([0.9, -0.3], "1996:2004")
TRAIN, TEST = Period.parse("2000:2003"), Period.parse("2004")
HISTORY = STATION.before(TEST.first)
PROBLEM = make_problem(DailyGP, DailyGP.training_matrix(HISTORY, TRAIN, DailyGP.Settings()).table)


def times(weight, lag):
    return ["mul", ("constant", float(weight)), lag]


STABLE = times(0.7, "T1")
WAVY = ["add", *times(0.3, "T5"), "sin", "t"]


def member(*trees):
    """The model of an archive with these trees, of which the last is the fittest."""
    population = PROBLEM.genome.from_tokens([[tree] for tree in trees], [[]] * len(trees))
    return PROBLEM.model(Archive(population, Scores(-np.arange(len(trees)))), HISTORY, TRAIN)


def bagged(*trees):
    return DailyGP.combine([member(tree) for tree in trees], HISTORY, TRAIN, PROBLEM.settings)


def test_both_schemes_paths_and_fitness_equal_a_plain_loop():
    model = DailyGP.load(json.loads(json.dumps(bagged(STABLE, WAVY).stored())))
    days = STATION.span.days()
    usual, first = model.mean.at(days), len(HISTORY.span.days())
    actual, t = STATION.values("tavg_c") - usual, (days - np.datetime64("1999-12-31")).astype(int)

    def step(series, k):
        return (0.7 * series[k - 1] + 0.3 * series[k - 5] + np.sin(t[k])) / 2

    def iterated(shocks):
        series = list(actual[:first])
        for k, shock in enumerate(shocks, first):
            series.append(step(series, k) + shock)
        return series[first:] + usual[first:]

    ahead = [step(actual, k) + usual[k] for k in range(first, len(days))]
    np.testing.assert_allclose(model.forecast(STATION, TEST).predicted, ahead, atol=1e-5)
    np.testing.assert_allclose(
        model.free_run(STATION, TEST).predicted, iterated([0] * 366), 0, 1e-5
    )
    noise = np.random.default_rng(8).standard_normal((366, 300)).T * model.deviation(TEST.days())
    paths = model.paths(STATION, TEST, 300, seed=8)
    np.testing.assert_allclose(paths[[0, -1]], [iterated(noise[0]), iterated(noise[-1])], 0, 1e-5)

    fitted = [k for k in range(first - 1461, first) if str(days[k]) != "2000-02-29"]
    rmse = np.sqrt(np.mean([(0.7 * actual[k - 1] - actual[k]) ** 2 for k in fitted]))
    fitness = PROBLEM.evaluate(PROBLEM.genome.from_tokens([[STABLE]], [[]])).fitness
    assert fitness[0] == pytest.approx(rmse, rel=1e-5)


@pytest.mark.parametrize(
    "tree",
    [
        times(1.02, "T1"),
        ["T1"],
        ["add", *STABLE, "div", ("constant", 0.1), "T2"],
        ["mul", "T1", "div", "t", ("constant", 1600.0)],
    ],
    ids=["explosive", "random walk", "pole", "explosive after training"],
)
def test_a_diverging_formula_is_never_returned(tree):
    assert member(STABLE, tree).trees == [STABLE]
    alone = member(tree)
    assert np.array_equal(alone.free_run(STATION, TEST).predicted, alone.mean.at(TEST.days()))


@pytest.mark.parametrize("place", range(3))
def test_only_the_member_that_makes_the_mean_diverge_is_left_out(place):
    explosive = DailyGP.load(member(STABLE).stored() | {"trees": [times(3, "T1")]})
    members = [member(STABLE), member(WAVY)]
    members.insert(place, explosive)
    assert DailyGP.combine(members, HISTORY, TRAIN, PROBLEM.settings).trees == [STABLE, WAVY]


def test_a_member_with_no_stable_formula_does_not_dilute_the_mean():
    assert bagged(["T1"], STABLE).trees == [STABLE]
    assert bagged(["T1"], ["T1"]).formulas() == ["0"]


def test_an_output_beyond_the_limit_counts_as_the_seasonal_mean():
    model = DailyGP.load(member(STABLE).stored() | {"trees": [times(1e30, "T1")]})
    forecast = model.forecast(STATION, TEST)
    assert forecast.fallbacks == 366
    assert np.array_equal(forecast.predicted, model.mean.at(TEST.days()))


def test_a_planted_autoregression_is_recovered():
    station = planted_anomalies([0, 0, 0.7], "1999:2004")
    settings = {"members": 2, "generations": 15}
    found = run("daily-gp", station, train=TRAIN, test=TEST, preset="paper", settings=settings)
    impulses = DailyGP.load(found.model).step(4 * np.eye(5), np.full(5, 1000)) / 4
    assert impulses == pytest.approx([0, 0, 0.7, 0, 0], abs=0.06)
    assert found.result["test"]["rmse"] < 1.02 * found.result["test"]["ar5_rmse"]


def test_the_command_prints_what_its_files_hold_and_predict_repeats_it(tmp_path):
    write_station(STATION, tmp_path / "a.csv")
    options = [f"--set={key}={value}" for key, value in (SMALL | {"members": 2}).items()]
    options += ["--data", tmp_path / "a.csv", "--train", TRAIN, "--test", TEST, "--preset=paper"]
    printed = invoke("run", "daily-gp", *options, "--out", tmp_path / "out").stdout
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    rows = pd.read_parquet(tmp_path / "out" / "predictions.parquet").query("split == 'test'")
    test, daily = result["test"], result["daily"]
    for column, rmse in {
        "predicted": test["rmse"],
        "climatology": test["baseline_rmse"],
        "ar5": test["ar5_rmse"],
        "free_running": daily["free_running"]["rmse"],
    }.items():
        assert np.sqrt(((rows[column] - rows.actual) ** 2).mean()) == pytest.approx(rmse)
        assert f"{rmse:.2f}" in printed
    actual, free = ((18 - rows[column][:60]).clip(0).sum() for column in ("actual", "free_running"))
    assert re.search(rf"HDD +free running +\S+ +{100 * abs(free / actual - 1):.1f} ", printed)
    assert len(daily["indices"]) == 4 * 5
    assert daily["residuals"]["deviation"] == pytest.approx(1, abs=0.02)

    again = predict(tmp_path / "out" / "model.json", STATION, period=TEST).to_pandas()
    for column in ("date", "predicted", "climatology", "ar5", "actual"):
        assert again[column].tolist() == rows[column].tolist()
    assert predict(tmp_path / "out", HISTORY)["horizon"].to_pylist() == list(range(1, 32))


def test_too_little_data_is_explained():
    with pytest.raises(DataError, match=r"2003-06-01:2003-12-31.*\b214\b"):
        run("daily-gp", STATION, train="2003-06-01:2003", test=TEST, preset="paper")
    days = STATION.span.days()
    holes = np.where(np.arange(len(days)) % 20 == 0, np.nan, STATION.values("tavg_c"))
    with pytest.raises(DataError, match=r"\b43\d\b.*1,460.*max_dropped"):
        run("daily-gp", with_means(days, holes), train=TRAIN, test=TEST, preset="paper")
