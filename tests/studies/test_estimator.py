"""The scikit-learn estimator, and whole runs of `regression`."""

import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sympy
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

from evoray import studies
from evoray.engine import InputError
from evoray.studies.estimator import SymbolicClassifier, SymbolicRegressor

SMALL = {"population": 300, "generations": 20}
U, V = np.random.default_rng(0).uniform(1, 4, (2, 120))
FRAME = pd.DataFrame({"E": U, "log": V, "y": 2.5 * U / V + 3})


def fitted(inputs, target, **settings):
    return SymbolicRegressor(**(SMALL | {"random_state": 1} | settings)).fit(inputs, target)


def run(data=FRAME, out=None, workers=0, **settings):
    settings = {"target": "y", "test_share": 0, **SMALL, **settings}
    return studies.run("regression", data, out=out, settings=settings, workers=workers)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    run(out=(path := tmp_path_factory.mktemp("regression") / "run"))
    return path


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "kind", [SymbolicRegressor, pytest.param(SymbolicClassifier, marks=pytest.mark.full)]
)
def test_it_passes_scikit_learns_checks(kind):
    small = kind(population=60, generations=1, max_size=7)
    results = check_estimator(small)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_it_finds_a_formula_of_named_columns_as_the_command_does(folder):
    model, stored = fitted(FRAME[["E", "log"]], FRAME.y), SymbolicRegressor.load(folder)
    assert model.formula_.text() == "2.5 * E / `log` + 3"
    assert model.formula_.sympy() == 2.5 * sympy.Symbol("E") / sympy.Symbol("log") + 3
    assert model.formula_.latex() == r"\frac{2.5 E}{\text{log}} + 3"
    assert stored.formulas_ == model.formulas_ == pickle.loads(pickle.dumps(model)).formulas_  # noqa: S301
    assert clone(model).get_params() == stored.get_params() | {"random_state": 1}
    assert stored.predict(FRAME[["E", "log"]]) == pytest.approx(FRAME.y, rel=1e-14)


def test_the_front_is_in_the_files_and_the_description():
    finished = run(FRAME.assign(y=FRAME.y + np.sin(1000 * U) / 10))
    report = finished.result["reports"][0]
    sizes, errors = ([each[key] for each in report["front"]] for key in ("size", "rmse"))
    assert len(sizes) > 2
    assert (sizes, errors) == (sorted(set(sizes)), sorted(set(errors), reverse=True))
    model = report["front"][report["chosen"]]
    assert finished.model["formulas"] == [model["formula"]]
    assert finished.result["train"]["rmse"] == pytest.approx(model["rmse"])
    assert model["size"] <= 15
    assert all(each["formula"] in "".join(finished.description) for each in report["front"])


@pytest.mark.parametrize(
    ("first", "second", "target"),
    [
        (1.7e9 + U, V, 5e8 + 2 * U * V),
        (U * 1e-19, V * 1e24, U / V * 1e-30),
        (U * 1e200, V, U * V * 1e250),
    ],
)
@pytest.mark.parametrize("scaling", [True, False])
def test_offsets_and_scales_beyond_float32_do_no_harm(first, second, target, scaling):
    inputs = np.column_stack([first, second])
    model = fitted(inputs, target, scaling=scaling, functions="add,mul,div")
    exported = sympy.lambdify(sympy.symbols("x0 x1"), model.formula_.sympy())(first, second)
    for values in (model.predict(inputs), exported):
        assert np.abs(values - target).max() < 1e-5 * np.ptp(target)


def test_without_scaling_and_tuning_it_is_plain_gp():
    model = fitted(np.column_stack([U, V]), U * V + U, scaling=False, tuning=0)
    assert model.formula_.text() == "x0 * x1 + x0"


def test_a_constant_target_gives_that_constant():
    assert fitted(U[:, None], np.full(120, 0.1), generations=1).formula_.text() == "0.1"


def test_one_row_gives_its_target():
    assert fitted([[1, 2]], [3], generations=1).predict([[5, 6]]).tolist() == [3]


def test_the_order_of_rows_does_not_steer_the_search():
    data = FRAME.assign(E=U.round(), y=np.sin(U * V))
    forward, backward = (run(each, generations=2) for each in (data, data[::-1]))
    assert forward.model["solutions"] == backward.model["solutions"]
    assert backward.predictions["actual"].to_pylist() == [*data.y[::-1]]


def test_a_pickle_of_the_first_release_predicts():
    formula = pickle.loads(b"cevoray.problems.regression.formula\nFormula\n.")  # noqa: S301
    model = SymbolicRegressor.__new__(SymbolicRegressor)
    model.__setstate__({"formula_": formula("x0", ("x0",), 0), "n_features_in_": 1, "_mean": 2.0})
    assert model.predict([[5]]).tolist() == [5]


def test_the_mean_replaces_an_overflow():
    model = fitted(U[:, None], np.exp(U), generations=2)
    with pytest.warns(RuntimeWarning, match=r"\b1 row"):
        assert model.predict([[1e4], [0]]) == pytest.approx([np.exp(U).mean(), 1])


def test_bad_arguments_are_explained():
    with pytest.raises(InputError, match="population = 1"):
        fitted(U[:, None], V, population=1)


def test_bagged_members_load_one_by_one(tmp_path):
    finished = run(out=tmp_path, members=2, generations=1, population=30)
    members = [SymbolicRegressor.load(tmp_path, k).formula_.predict(FRAME) for k in (1, 2)]
    assert finished.predictions["predicted"].to_numpy() == pytest.approx(np.mean(members, axis=0))
    with pytest.raises(InputError, match=r"\b2\b.*member=1"):
        SymbolicRegressor.load(tmp_path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda model: model["solutions"][0]["more"].update(chosen=99),
        lambda model: model["solutions"][0]["more"].pop("front"),
        lambda model: model["solutions"][0]["more"]["front"][0].update(expression="1 + 1"),
        lambda model: model.update(inputs=["E", "log", "y"]),
    ],
)
def test_a_damaged_model_is_refused(folder, tmp_path, damage):
    damage(model := json.loads((folder / "model.json").read_text()))
    (tmp_path / "model.json").write_text(json.dumps(model))
    for use in (SymbolicRegressor.load, lambda path: studies.predict(path, FRAME)):
        with pytest.raises(InputError, match=r"model\.json"):
            use(tmp_path)


def test_a_resumed_search_is_the_same_search(tmp_path):
    data = FRAME.assign(y=np.sin(U * V))
    run(data, tmp_path, generations=3)
    assert run(data, tmp_path, generations=6).model == run(data, generations=6).model


_COMMANDS = """
import sys
from evoray.cli import main

data, out = sys.argv[1:]
fit = ["run", "regression", "--target=y", "--set=generations=8", f"--out={out}"]
for command in (fit, ["predict", out]):
    sys.argv = ["evoray", *command, f"--data={data}"]
    try:
        main()
    except SystemExit as end:
        assert not end.code
assert not {"sympy", "sklearn", "ray"} & set(sys.modules)
"""


def commands(frame, folder, **environment):
    folder.mkdir(exist_ok=True)
    frame.to_csv(folder / "data.csv", index=False)
    command = [sys.executable, "-c", _COMMANDS, folder / "data.csv", folder / "run"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.full
def test_the_commands_work_without_sympy_or_scikit_learn(tmp_path):
    printed = commands(FRAME, tmp_path)
    assert "y = 2.5 * E / `log` + 3\n" in printed
    assert f"row,predicted,mean,actual\n1,{FRAME.y[0]:.10g}," in printed


@pytest.mark.full
def test_a_processor_without_wide_vectors_gives_the_same_search(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    searches = []
    for name, environment in ("own", {}), ("plain", plain | {"NUMBA_CACHE_DIR": str(tmp_path)}):
        commands(FRAME.assign(y=np.sin(U * V) + U), tmp_path / name, **environment)
        history = pd.read_parquet(tmp_path / name / "run" / "history.parquet")
        searches.append(history.drop(columns="seconds"))
    assert searches[0].equals(searches[1])


@pytest.mark.full
def test_workers_give_the_same_model():
    """On islands, workers breed, optimise constants and score. Shards would only score."""
    data = FRAME.assign(y=np.sin(U * V) + U)
    assert run(data, workers=2, islands=2).model == run(data, islands=2).model


def test_a_subclass_with_arguments_of_its_own_clones_and_shows_only_changed_ones():
    class Mine(SymbolicRegressor):
        def __init__(self, *, extra=1, population=20):
            super().__init__(population=population, generations=1, random_state=1)
            self.extra = extra

    copy = clone(Mine(extra=3)).set_params(population=30)
    assert repr(copy) == "Mine(extra=3, population=30)" and not hasattr(copy, "formula_")
    assert copy.fit(FRAME[["E"]], FRAME.E).formula_.text() == "E"
