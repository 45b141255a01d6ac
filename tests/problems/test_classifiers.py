"""DGP with a classifier in place of its rules, and the accuracy of both."""

import functools
import json

import numpy as np
import pytest
from scipy.stats import kendalltau
from sklearn.naive_bayes import GaussianNB

from evoray.engine import Evaluator, InputError
from evoray.problems.rainfall.dgp import DGP, classified_fitness
from evoray.storage.arrays import column_view
from evoray.studies import predict, run
from evoray.weather import RAIN_LAGS, Period, Station, write_station
from evoray.weather.ensemble import Ensemble
from tests.cli.commands import invoke
from tests.problems.specimens import STATION, TEST, desert, make_problem, random_population
from tests.problems.test_no_look_ahead import changed_from, require_no_look_ahead_in_forecasts
from tests.studies.specimens import Listener, sweep_here, write_study

NAMES = ["svm", "rbf", "ripper", "qda", "naive-bayes"]
TINY = {"population": 30, "generations": 3, "max_depth": 4, "criterion_grid": 4}
SMALLER = [f"--set={name}={value}" for name, value in TINY.items()]
PERIODS = {"train": "2002:2003", "test": str(TEST)}


def fit(name, station=STATION, settings=None, **options):
    settings = TINY | {"classifier": name} | (settings or {})
    return run("dgp", station, preset="paper", settings=settings, **PERIODS | options)


fitted = functools.cache(fit)


def lags_of(table):
    return np.column_stack([column_view(table, lag) for lag in RAIN_LAGS]).astype("f8")


def classes_of(totals, lc, uc):
    return np.select([totals <= lc, totals >= uc], [0, 2], 1)


def test_scores_equal_those_of_a_plain_reference():
    problem = make_problem(classifier="naive-bayes", criterion_grid=5, max_depth=3)
    population, table = random_population(problem, 25), problem.table
    scores, target = problem.evaluate(population), column_view(table, "target").astype("f8")
    trees = Evaluator(problem.genome, table)
    outputs = [trees.outputs(population, tree).astype("f8") for tree in range(3)]
    assert population.genes.shape == (25, 2) and np.isfinite(scores.fitness).sum() > 15
    for k in np.flatnonzero(np.isfinite(scores.fitness)):
        lc, uc = np.float32(
            np.quantile(target, np.clip(np.round(population.genes[k] * 5), 1, 4) / 5)
        )
        true = classes_of(target, lc, uc)
        chosen = GaussianNB().fit(lags_of(table), true).predict(lags_of(table))
        output = np.choose(chosen, [each[k] for each in outputs]).clip(0)
        inside = output.clip(np.array([-np.inf, lc, uc])[true], np.array([lc, uc, np.inf])[true])
        squares = (output + 2 * (output - inside) * (chosen == true) - target) ** 2
        branches = [squares[chosen == b].mean() if b in chosen else np.inf for b in range(3)]
        assert scores.fitness[k] == pytest.approx(squares.mean() ** 0.5, rel=1e-4)
        assert scores.details[k, :3] == pytest.approx(np.sqrt(branches), rel=1e-4)
        assert scores.details[k, 3] == pytest.approx(kendalltau(chosen, true).statistic)


def test_a_pair_of_bounds_is_fitted_once_for_all_seeds_but_anew_for_other_settings():
    classified_fitness._known_branches.cache_clear()
    first, second, other = (
        make_problem(classifier="rbf", criterion_grid=3, rbf_clusters=count) for count in (1, 1, 2)
    )
    first.evaluate(random_population(first, 100))
    assert len(second._classified._branches) == 3 and not other._classified._branches


@pytest.mark.parametrize("name", NAMES)
def test_the_stored_model_is_the_one_that_the_search_scored(name, tmp_path):
    done = fit(name, settings={"penalty": 0}, out=tmp_path)
    assert done.model["classifier"]["kind"] == name and "rules" not in done.model
    assert {done.model["lc"]["share"], done.model["uc"]["share"]} <= {0.25, 0.5, 0.75}
    train, search = done.result["train"], done.result["search"]
    assert 10 * train["rmse"] == pytest.approx(search["best_fitness"], rel=1e-4)
    then = done.predictions.to_pandas().query("split == 'test'")
    now = predict(tmp_path, STATION, period=TEST)
    assert now["predicted"].to_pylist() == then.predicted.tolist()


@pytest.mark.parametrize("name", NAMES)
def test_later_data_shapes_no_classifier_and_no_earlier_forecast(name):
    changed = fit(name, changed_from(STATION, TEST.first))
    assert changed.files()["model.json"] == fitted(name).files()["model.json"]
    assert changed.result["train"] == fitted(name).result["train"]
    require_no_look_ahead_in_forecasts(DGP.load(fitted(name).model), STATION)


@pytest.mark.parametrize(("name", "members"), [("rules", 1), ("qda", 1), ("ripper", 2)])
def test_accuracy_is_that_of_the_scored_days_beside_the_commonest_training_class(name, members):
    done = fit(name, settings={"members": members})
    models = Ensemble.load(done.model, DGP.load).members if members > 1 else [DGP.load(done.model)]
    rows, shares = done.predictions.to_pandas(), []
    for model in models:
        table = model.target.lag_matrix(STATION, Period.parse("2002:2005")).table
        scored = np.isin(column_view(table, "date"), rows.date.to_numpy("datetime64[D]"))
        true = classes_of(np.float32(10 * rows.actual), model.lc.tenths_mm, model.uc.tenths_mm)
        commonest = np.bincount(true[rows.split == "train"]).argmax()
        shares.append([model.branches(table)[scored] == true, true == commonest])
    for split in ("train", "test"):
        expected = np.array(shares)[:, :, rows.split == split].mean(axis=(0, 2))
        scores = done.result[split]
        assert [scores["accuracy"], scores["baseline_accuracy"]] == pytest.approx(expected)


@pytest.mark.parametrize("name", NAMES)
def test_deserts_give_finite_forecasts(name):
    days = STATION.span.days()
    dry = Station.from_columns("dry", "dry.csv", days, {"prcp_mm": np.zeros(len(days))})
    sparse, never = fit(name, desert()), fit(name, dry)
    assert np.isfinite(sparse.predictions["predicted"]).all()
    assert sparse.result["train"]["baseline_accuracy"] > 0.5
    assert never.model["classifier"] == {"kind": "one-class", "classes": [0]}
    assert never.result["test"]["accuracy"] == 1


def test_a_resumed_run_of_islands_gives_the_same_model(tmp_path):
    islands = {"islands": 2, "migration_interval": 1, "migrants": 2}
    whole = fit("rbf", settings=islands)
    classified_fitness._known_branches.cache_clear()
    fit("rbf", settings=islands | {"generations": 1}, out=tmp_path)
    fit("rbf", settings=islands, out=tmp_path, progress=(listener := Listener()))
    assert listener.heard("generation 1")
    assert (tmp_path / "model.json").read_bytes() == whole.files()["model.json"]


def test_a_sweep_tabulates_accuracy_and_leaves_it_null_for_other_models(tmp_path):
    grid = '[grid]\nclassifier = ["rules", "naive-bayes"]'
    study = write_study(tmp_path, grid, {"a": STATION}, models=["dgp", "rain-gp"], **PERIODS)
    rows = sweep_here(study).to_pylist()
    assert [row["classifier"] for row in rows] == ["naive-bayes"] * 2 + ["rules"] * 2 + [None] * 2
    for row in rows:
        result = json.loads((tmp_path / "out" / row["folder"] / "result.json").read_text())
        for split in ("train", "test"):
            for measure in ("accuracy", "baseline_accuracy"):
                assert row[f"{split}_{measure}"] == result[split].get(measure)
                assert (row[f"{split}_{measure}"] is None) == (row["model"] == "rain-gp")


def test_the_commands_show_accuracy_and_price_with_a_classifier(tmp_path):
    write_station(STATION, data := tmp_path / "gauge.csv")
    options = "--train", "2002:2003", "--test", "2004", "--preset=paper", "--set=classifier=ripper"
    shown = invoke("run", "dgp", "--data", data, "--out", tmp_path / "run", *options, *SMALLER)
    test = json.loads((tmp_path / "run/result.json").read_text())["test"]
    line = ["test", f"{test['accuracy']:.1%}", f"{test['baseline_accuracy']:.1%}"]
    assert line in [each.split() for each in shown.stdout.splitlines()]
    contract = "--index", "rain", "--period", "2006-03-01:2006-05-31", "--json"
    prices = [
        json.loads(invoke("price", "--data", data, *contract, "--method", method).stdout)
        for method in (tmp_path / "run", "burn")
    ]
    assert prices[0]["expected_index"] == pytest.approx(prices[1]["expected_index"], rel=0.5)


def test_no_forecast_is_made_from_unknown_lags():
    model, ahead = DGP.load(fitted("qda").model), Period.parse("2006-12-31:2007-03-01")
    assert model.forecast(STATION, ahead).days.astype(str).tolist() == ["2006-12-31", "2007-01-01"]


@pytest.mark.parametrize("name", ["rules", "naive-bayes"])
def test_fixed_bounds_hold_through_a_search_and_are_not_rounded(name):
    islands = {"islands": 2, "migration_interval": 1, "mutation": 1}
    done = fit(name, settings={"class_bounds": [0.13, 0.86], "penalty": 0} | islands)
    totals = 10 * done.predictions.to_pandas().query("split == 'train'").actual
    for bound, share in (("lc", 0.13), ("uc", 0.86)):
        amount = pytest.approx(totals.quantile(share), rel=1e-5)
        assert done.model[bound] == {"share": share, "tenths_mm": amount}
    train, search = done.result["train"], done.result["search"]
    assert 10 * train["rmse"] == pytest.approx(search["best_fitness"], rel=1e-4)


@pytest.mark.parametrize("bounds", ["0.7,0.3", "0.5,0.5", "0,0.5", "30,70"])
def test_bounds_that_leave_a_class_no_room_are_refused(bounds, tmp_path):
    write_station(STATION, data := tmp_path / "gauge.csv")
    options = "--test", "2004", "--out", tmp_path / "run", "--set", f"class_bounds={bounds}"
    refused = invoke("run", "dgp", "--preset=paper", "--data", data, *options)
    assert refused.exit_code and "class_bounds" in refused.stderr


def test_smgp_has_no_such_setting():
    with pytest.raises(InputError, match="'classifier'"):
        run("smgp", STATION, settings={"classifier": "svm"}, **PERIODS)


def places(value, path=()):
    """The path of each list in a document, following first entries only."""
    if isinstance(value, list) and value:
        yield path
        yield from places(value[0], (*path, 0))
    for key in value if isinstance(value, dict) else ():
        yield from places(value[key], (*path, key))


@pytest.mark.parametrize("name", NAMES)
def test_a_damaged_classifier_is_refused_on_loading(name):
    whole = json.loads(fitted(name).files()["model.json"])
    damages = [(("classes",), lambda classes: classes.__setitem__(0, 3))]
    for path in places(whole["classifier"]):
        damages.append((path, lambda values: values.__setitem__(0, None)))
        if path[0] != "rules" or len(path) in (1, 4):  # a class may have any number of rules
            damages.append((path, list.pop))
    if name == "ripper":
        damages.append((("rules", 0), lambda rules: rules.append([[21, "<=", 1]])))
    for path, damage in damages:
        stored = whole | {"classifier": json.loads(json.dumps(whole["classifier"]))}
        damage(functools.reduce(lambda value, key: value[key], path, stored["classifier"]))
        with pytest.raises(ValueError):
            DGP.load(stored)
