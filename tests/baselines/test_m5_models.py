"""M5P and M5R as rainfall models: their formulas, files and forecasts."""

import functools
import json
import re

import numpy as np
import pytest

from evoray.baselines.rainfall.lag_regression import training_arrays
from evoray.baselines.rainfall.m5 import M5P, M5R, M5Settings
from evoray.baselines.rainfall.m5.induction import ModelTree, best_leaves
from evoray.weather import RAIN_LAGS, Period, read_station, synthetic_station

STATION = synthetic_station(3, 1995, 2015)
TRAIN, TEST = Period.parse("2013:2014"), Period.parse("2015")
HISTORY = STATION.before(TEST.first)

each_model = pytest.mark.parametrize("kind", [M5P, M5R])
each_preset = pytest.mark.parametrize("paper", [True, False])


def settings(kind, paper):
    return M5Settings(**kind.presets["paper"]) if paper else M5Settings()


@functools.cache
def fit(kind, paper):
    return kind.fit(HISTORY, TRAIN, settings(kind, paper))


def read(formula, lags):
    """Which rows a printed rule covers, and its output for all rows."""
    column = dict(zip(RAIN_LAGS, lags.T, strict=True))
    when, _, then = formula.rpartition(": ")
    met = np.ones(len(lags), bool)
    for lag, sign, bound in re.findall(r"(\w+) (<=|>) (\S+)", when):
        met &= (column[lag] <= float(bound)) == (sign == "<=")
    terms = re.findall(r" ([+-]) (\S+)\*(\w+)", then)
    start = np.full(len(lags), float(then.split()[0]))
    return met, sum((float(sign + size) * column[lag] for sign, size, lag in terms), start)


@each_model
@each_preset
def test_the_formulas_are_the_model(kind, paper):
    model = fit(kind, paper)
    lags = training_arrays(STATION, Period.parse("2008:2015"), M5Settings())[1]
    met, outputs = map(np.array, zip(*(read(text, lags) for text in model.formulas()), strict=True))
    assert len(met) > 10
    assert met.any(axis=0).all()
    assert kind is M5R or (met.sum(axis=0) == 1).all()
    assert np.array_equal(model.predict(lags), outputs[met.argmax(axis=0), np.arange(len(lags))])


@each_model
@each_preset
def test_training_rows_get_the_model_that_was_fitted_to_them(kind, paper):
    chosen = settings(kind, paper)
    _, lags, actual = training_arrays(HISTORY, TRAIN, chosen)
    whole = ModelTree.fit(lags, actual, chosen)
    leaves = [(whole, leaf) for leaf in whole.leaves().tolist()]
    expected = np.full(len(actual), np.nan)
    for tree, leaf in leaves if kind is M5P else best_leaves(lags, actual, chosen):
        [model], rows = tree.models([leaf]), tree.rows(leaf)
        expected[rows] = lags[rows] @ model[:-1] + model[-1]
    np.testing.assert_allclose(fit(kind, paper).predict(lags), expected, atol=0.5)


@each_model
@each_preset
def test_survives_json(kind, paper):
    model = fit(kind, paper)
    loaded = kind.load(json.loads(json.dumps(model.stored(), sort_keys=True)))
    assert loaded == model
    assert np.array_equal(
        loaded.forecast(STATION, TEST).predicted, model.forecast(STATION, TEST).predicted
    )


@each_model
def test_describes_a_large_model_briefly(kind):
    model = fit(kind, True)
    count, lines = len(model.formulas()), model.describe()
    assert len(lines) < 12 < count
    assert str(count) in lines[0]
    assert lines[1].split("  (")[0] in model.formulas()
    assert any(re.search(f" {count - 5} .*model.json", line) for line in lines)
    assert "tenths of a mm" in lines[-1]


@each_model
def test_without_a_split_it_is_the_mean(kind):
    model = kind.fit(HISTORY, TRAIN, M5Settings(min_rows=10**30))
    actual = training_arrays(HISTORY, TRAIN, M5Settings())[2]
    assert model.describe()[0] == f"{actual.mean():.6g}  ({len(actual)} rows)"
    np.testing.assert_allclose(model.forecast(STATION, TEST).predicted, actual.mean() / 10, 1e-5)


LEAF = {"constant": 1.0, "weights": {"r_t1": 0.5}, "rows": 3}
SPLIT = ["r_y1", "<=", 10.0]


def tree_of(condition=SPLIT, leaf=LEAF):
    return {"nodes": [condition, leaf, LEAF]}


def rules_of(condition=SPLIT, leaf=LEAF):
    return {"rules": [{"when": [condition], "then": leaf}, {"when": [], "then": LEAF}]}


@pytest.mark.parametrize(("kind", "build"), [(M5P, tree_of), (M5R, rules_of)])
@pytest.mark.parametrize(
    "damage",
    [
        {"condition": ["r_t12", "<=", 1.0]},
        {"condition": ["r_t1", "==", 1.0]},
        {"condition": ["r_t1", "<=", float("nan")]},
        {"condition": ["r_t1", "<="]},
        {"condition": None},
        {"leaf": {**LEAF, "weights": {"target": 1.0}}},
        {"leaf": {**LEAF, "weights": {"r_t1": float("inf")}}},
        {"leaf": {"weights": {}, "rows": 3}},
    ],
)
def test_refuses_a_damaged_part(kind, build, damage):
    target = {"target": fit(kind, True).target.model_dump(mode="json")}
    assert kind.load(target | build()).predict(np.full((1, 21), 4.0)) == [3.0]
    with pytest.raises(ValueError, match="validation error"):
        kind.load(target | build(**damage))


@pytest.mark.parametrize("nodes", [[], [SPLIT, LEAF], [LEAF, LEAF], [LEAF, SPLIT, LEAF]])
def test_refuses_nodes_that_are_not_one_tree(nodes):
    with pytest.raises(ValueError, match="nodes"):
        M5P.load({**fit(M5P, True).stored(), "nodes": nodes})


def test_refuses_rules_that_leave_rows_uncovered():
    stored = fit(M5R, True).stored()
    with pytest.raises(ValueError, match="last rule"):
        M5R.load({**stored, "rules": stored["rules"][:-1]})
    with pytest.raises(ValueError, match="at least 1"):
        M5R.load({**stored, "rules": []})


@pytest.mark.full
@each_model
def test_with_large_nodes_it_finds_the_planted_signal(kind, shared_data):
    station, test = read_station(shared_data / "planted.csv"), Period.parse("2006:2015")
    chosen = M5Settings(min_rows=2000, regression_tree=True)
    model = kind.fit(station.before(test.first), Period.parse("1961:2005"), chosen)
    forecast = model.forecast(station, test)
    errors = forecast.predicted - model.target.observed(station, forecast.days)
    least_squares_rmse = 49.1
    assert np.sqrt(np.nanmean(errors**2)) < least_squares_rmse
