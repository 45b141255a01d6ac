"""Own functions, losses, weights, stopping and warm starts, in the estimator and in a run."""

import json
import pickle
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
import sympy
from sklearn.base import clone

from evoray import studies
from evoray.engine import InputError, Loss
from evoray.studies.estimator import SymbolicRegressor
from evoray.studies.jobs.package import package_study
from evoray.studies.sweeps.study import read_study

SMALL = {"population": 100, "generations": 4}
U, V, NOISE = (
    *np.random.default_rng(0).uniform(1, 4, (2, 200)),
    np.random.default_rng(1).normal(size=200),
)
X = pd.DataFrame({"u": U, "v": V})
HARD = 100 * (np.sin(U * V) + U + NOISE / 10)
CODE = "def bump(x):\n    return 1 / (1 + x * x)\n\ndef miss(p, a):\n    return abs(p - a)\n"
BUMPED = X.assign(y=3 / (1 + (0.7 * U) ** 2) + 2)


def fitted(inputs, target, weights=None, **settings):
    model = SymbolicRegressor(**(SMALL | {"random_state": 1} | settings))
    return model.fit(inputs, target, weights)


def run(data, settings, **options):
    settings = {"target": "y", "test_share": 0, **SMALL, **settings}
    return studies.run("regression", data, settings=settings, **options)


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    (path := tmp_path_factory.mktemp("code") / "mine.py").write_text(CODE)
    return path


@pytest.mark.full
def test_a_lambda_is_tuned_simplified_exported_and_pickled():
    model = fitted(X, BUMPED.y, functions=["add", "mul", lambda x: 1 / (1 + x * x)], generations=15)
    assert model.formula_.text().replace("-", "") == "3 * f1(0.7 * u) + 2"
    assert sympy.lambdify(sympy.Symbol("u"), model.formula_.sympy())(U) == pytest.approx(BUMPED.y)
    assert "f_{1}" in model.formula_.latex()
    assert pickle.loads(pickle.dumps(model)).predict(X) == pytest.approx(BUMPED.y)  # noqa: S301
    assert pickle.loads(pickle.dumps(clone(model))).functions[2](2) == 0.2  # noqa: S301


@pytest.mark.full
def test_a_files_functions_are_part_of_the_run_and_run_only_if_named(code, tmp_path):
    (mine := tmp_path / "mine.py").write_text(CODE)
    settings = {"functions": f"add,mul,{mine}:bump", "loss": f"{mine}:miss"}
    done = run(BUMPED, settings, out=(out := tmp_path / "run"))
    assert done.result["settings"]["functions"] == ["add", "mul", "mine.py:bump"]
    expected = done.predictions["predicted"].to_numpy()
    assert done.result["train"]["score"] == pytest.approx(np.abs(expected - BUMPED.y).mean())
    with pytest.raises(InputError, match=r"bump.*functions=\"mine\.py\""):
        studies.predict(out, X)
    assert studies.predict(out, X, functions=code)["predicted"].to_pylist() == [*expected]
    loaded = SymbolicRegressor.load(out, functions=code)
    assert [*loaded.predict(X)] == [*expected]
    script = (
        "import pickle, sys; print(pickle.load(sys.stdin.buffer).formula_.predict([[2, 2]])[0])"
    )
    other = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(loaded), capture_output=True, check=True
    )
    assert float(other.stdout) == loaded.formula_.predict([[2, 2]])[0]
    mine.write_text(CODE.replace("1 + x", "2 + x"))
    with pytest.raises(InputError, match="code has changed"):
        run(BUMPED, settings, out=out)


def test_a_job_takes_the_files_of_functions_along(code):
    BUMPED.to_csv(code.with_name("data.csv"), index=False)
    (study := code.with_name("study.toml")).write_text(
        'data = "data.csv"\nmodels = ["regression"]\ntarget = "y"\n'
        '[grid]\nfunctions = ["add,mul", "add, mine.py:bump"]\n'
    )
    files = package_study(read_study(study))
    packed = tomllib.loads(files["study.toml"].decode())["grid"]["functions"]
    assert packed == ["add,mul", "add, files/1/mine.py:bump"]
    assert files["files/1/mine.py"].decode() == CODE


def test_bad_functions_and_arguments_are_named(code):
    for settings, words in (
        ({"functions": ["add", f"{code}:bumb"]}, "'bump'"),
        ({"functions": ["add", str(code)]}, r"mine\.py:cube"),
        ({"loss": "log_loss"}, "SymbolicClassifier"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"n_jobs": 2, "address": "127.0.0.1:1"}, "n_jobs"),
    ):
        with pytest.raises(InputError, match=words):
            fitted(X, HARD, **settings)
    with pytest.raises(InputError, match="crps"):
        fitted(X, HARD, generations=0).predict(X, return_std=True)


@pytest.mark.full
def test_losses_and_weights_decide_what_is_predicted():
    target = U + NOISE * V / 4
    upper = fitted(X, target, loss=Loss("quantile", quantile=0.9))
    assert np.mean(target <= upper.predict(X)) == pytest.approx(0.9, abs=0.04)
    mean, deviation = fitted(X, target, loss="crps", generations=10).predict(X, return_std=True)
    assert np.std((target - mean) / deviation) == pytest.approx(1, abs=0.2)
    twice = pd.concat([X, X]), np.append(U, U + 4), np.repeat([1.5, 0.5], 200)
    assert fitted(*twice).predict(X) == pytest.approx(U + 1, abs=0.05)


def test_rows_without_weight_shape_nothing():
    spoilt = fitted(X, np.where(U < 3, HARD, 1e9), U < 3)
    assert spoilt.formulas_ == fitted(X[U < 3], HARD[U < 3]).formulas_


def test_refitting_a_loaded_model_runs_no_code_that_it_names(code, tmp_path):
    run(BUMPED, {"generations": 0}, out=tmp_path)
    stored = json.loads((path := tmp_path / "model.json").read_text())
    stored["settings"]["loss"] = f"{code}:miss"
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match="miss"):
        SymbolicRegressor.load(tmp_path).fit(X, HARD)


def test_text_and_gaps_are_inputs():
    city = np.array(["Oslo", "Rome"])[(V > 2).astype(int)]
    frame = X.assign(city=city, v=np.where(U < 1.5, np.nan, V), id=[f"r{k}" for k in range(200)])
    with pytest.warns(UserWarning, match="'id'"):
        model = fitted(frame, target := 2 * U + 5 * (city == "Oslo"), generations=10)
    assert model.predict(frame) == pytest.approx(target)


def test_stop_at_is_a_loss_in_the_targets_unit_in_both():
    best = fitted(X, HARD, linear=False).formulas_[-1].rmse  # about 70, or 0.6 deviations
    model = fitted(X, HARD, generations=9, stop_at=1.02 * best)
    search = run(X.assign(y=HARD), {"generations": 9, "stop_at": 1.02 * best}).result["search"]
    assert (search["generations"], search["ended_by"]) == (model.generations_, "stop_at")
    assert model.generations_ <= SMALL["generations"]
    assert fitted(X, HARD, stop_at=2).generations_ == SMALL["generations"]
    assert fitted(X, HARD, stop_at=1000).generations_ == 0


def test_an_exact_fit_ends_the_search():
    done = run(X.assign(y=U * V), {"generations": 100, "exact_stall": 2})
    assert done.result["search"]["ended_by"] == "exact_stall"
    assert fitted(X, U * V, generations=100).generations_ < 30
    assert fitted(X, HARD, exact_stall=0).generations_ == SMALL["generations"]


def test_two_warm_fits_equal_one_long_one():
    model = pickle.loads(pickle.dumps(fitted(X, HARD, warm_start=True)))  # noqa: S301
    model.set_params(generations=3).fit(X, HARD)
    assert (model.generations_, model.formulas_) == (7, fitted(X, HARD, generations=7).formulas_)


def test_a_warm_start_takes_new_rows_and_columns(tmp_path):
    data, none = X.assign(y=np.sin(U * V) + U), {"generations": 0, "population": 60}
    run(data[:100], {"generations": 15}, out=tmp_path / "first")
    new = data[100:].assign(w=NOISE[100:])[["w", "v", "u", "y"]]
    warm = run(new, none, warm_start=tmp_path / "first", out=tmp_path / "second")
    model = SymbolicRegressor.load(tmp_path / "first").set_params(
        warm_start=True, random_state=1, **none
    )
    assert [model.fit(new.drop(columns="y"), new.y).formula_.text()] == warm.model["formulas"]
    assert warm.result["search"]["best_fitness"] < run(new, none).result["search"]["best_fitness"]
    with pytest.raises(InputError, match="warm_start"):
        run(new, none, out=tmp_path / "second")
    with pytest.raises(InputError, match="other functions"):
        run(new, {"functions": "add,mul"}, warm_start=tmp_path / "first")


def test_a_warm_start_must_not_have_seen_the_test(tmp_path):
    data = X.assign(y=HARD, date=np.datetime64("2020-07-01") + 3 * np.arange(200))
    run(data, {"generations": 0}, train="2020:2021", out=tmp_path)
    with pytest.raises(InputError, match="later test"):
        run(data, {}, train=2020, test=2021, warm_start=tmp_path)


@pytest.mark.full
def test_cores_give_the_same_model_with_a_function_of_ones_own():
    settings = {"functions": ["add", "mul", {"bump": lambda x: 1 / (1 + x * x)}], "islands": 2}
    models = [fitted(X, HARD, n_jobs=n_jobs, **settings) for n_jobs in (None, 2)]
    assert models[0].formulas_ == models[1].formulas_
