"""Tables with text and gaps, their linear baseline, and each size's test error."""

import json

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression

from evoray import studies
from evoray.engine import InputError
from evoray.engine.expressions.formula import read_front
from evoray.problems import SWITCHES_ON, TableProblem
from evoray.results.comparison.measures import against_linear
from evoray.weather import DataError
from tests.cli.commands import invoke

ODD = "<i>$a_1`"
SMALL = {"target": "y", "population": 200, "generations": 12, "functions": "add,mul"}
TINY = {"target": "y", "population": 20, "generations": 1}


def houses():
    rng = np.random.default_rng(0)
    area, city = rng.uniform(1, 9, 100).round(2), rng.choice(["Paris", "Lyon", ODD], 100)
    frame = pd.DataFrame({"id": [f"h{k}" for k in range(100)], "city": city, "area": area})
    frame.loc[[5, 90], "area"] = np.nan
    frame["y"] = 2 * frame.area.fillna(frame.area[1:81].median()) + 7 * (city == ODD)
    frame.loc[0, "y"], frame.loc[frame.index[frame.city == "Lyon"][-1], "city"] = np.nan, "Oslo"
    return frame


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("houses")
    return folder, studies.run("regression", houses(), out=folder, settings=SMALL)


def test_text_and_gaps_are_used_and_counted(stored):
    result = stored[1].result
    assert result["test"]["rmse"] < 1e-6
    assert (result["dropped_rows"], result["train"]["rows"]) == (1, 80)
    assert result["train"]["filled_cells"] == result["test"]["filled_cells"] == {"area": 1}
    assert result["test"]["unseen_cells"] == {"city": 1}
    assert [*stored[1].model["encoding"]["left_out"]] == ["id"]


def test_a_stored_model_encodes_new_rows_as_in_training(stored):
    table = studies.predict(stored[0], {"city": [ODD, "Rome", None], "area": [1, 2, None]})
    expected = [9, 4, 2 * houses().area[1:81].median()]
    assert table["predicted"].to_pylist() == pytest.approx(expected)


def test_a_level_stays_text_in_every_written_form(stored):
    folder, finished = stored
    front, chosen = read_front(finished.model["solutions"][0]["more"], finished.model["inputs"])
    assert "`city=<i>$a_1```" in front[chosen].text()
    assert sympy.Symbol(f"city={ODD}") in front[chosen].sympy().free_symbols
    assert r"\text{city=\textless{}i\textgreater{}\$a\_1`}" in front[chosen].latex()
    assert invoke("report", folder).exit_code == 0
    page = (folder / "report.html").read_text()
    assert "<i>$" not in page and "city=&lt;i&gt;$a_1" in page


def test_an_encoding_that_does_not_match_its_model_is_refused(stored, tmp_path):
    model = json.loads((stored[0] / "model.json").read_text())
    model["encoding"]["columns"].pop()
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match="encoding"):
        studies.predict(tmp_path, houses())


def test_a_named_input_that_cannot_be_used_is_refused():
    with pytest.raises(DataError, match="'id'"):
        studies.run("regression", houses(), settings=TINY | {"inputs": "id,area"})


def test_a_plug_in_encodes_only_if_it_asks():
    class Mine(TableProblem):
        presets = {"on": SWITCHES_ON}  # noqa: RUF012

    off, on = (studies.run(Mine, houses(), settings=TINY | s) for s in ({}, {"encode": True}))
    assert (off.model["inputs"], off.result["dropped_rows"]) == (["area"], 3)
    assert ("city=Paris" in on.model["inputs"], on.result["dropped_rows"]) == (True, 1)


def noisy():
    rng = np.random.default_rng(1)
    a, b, noise = rng.normal(size=(3, 200))
    return pd.DataFrame({"a": a, "b": 1e6 + b, "same": 3.0, "y": a * b + a + noise}), rng


def test_the_baseline_is_weighted_least_squares():
    frame, rng = noisy()
    frame["w"] = rng.integers(3, size=200)
    finished = studies.run("regression", frame, settings=TINY | {"weights": "w", "loss": "mse"})
    line = LinearRegression().fit(frame[["a", "b"]][:160], frame.y[:160], frame.w[:160])
    expected = line.predict(frame[["a", "b"]])
    assert finished.predictions["linear"].to_numpy() == pytest.approx(expected, abs=1e-6)
    error = np.average((expected - frame.y)[160:] ** 2, weights=frame.w[160:])
    assert finished.result["test"]["linear_score"] == pytest.approx(error)


def test_the_baseline_of_probabilities_is_a_logistic_regression():
    frame, rng = noisy()
    frame["y"] = rng.random(200) < expit(2 * frame.a)
    finished = studies.run("regression", frame, settings=TINY | {"loss": "log_loss"})
    inputs = frame[["a", "b"]].to_numpy()
    inputs = (inputs - inputs[:160].mean(axis=0)) / inputs[:160].std(axis=0)
    expected = LogisticRegression(tol=1e-9).fit(inputs[:160], frame.y[:160]).predict_proba(inputs)
    assert finished.predictions["linear"].to_numpy() == pytest.approx(expected[:, 1], abs=1e-5)


def test_each_size_has_its_test_error():
    frame, _ = noisy()
    finished = studies.run("regression", frame, settings=SMALL)
    front, _ = read_front(finished.model["solutions"][0]["more"], finished.model["inputs"])
    expected = [np.sqrt(np.mean((f.predict(frame[160:]) - frame.y[160:]) ** 2)) for f in front]
    shown = finished.result["reports"][0]["front"]
    assert len(shown) > 2 and [each["test_rmse"] for each in shown] == pytest.approx(expected)


@pytest.mark.full
def test_a_model_that_loses_to_least_squares_is_said_to(tmp_path):
    frame, _ = noisy()
    frame.assign(y=frame.a + frame.b).to_csv(data := tmp_path / "t.csv", index=False)
    settings = TINY | {"linear": False, "max_size": 1, "max_depth": 1}
    options = (f"--set={name}={value}" for name, value in settings.items())
    shown = invoke("run", "regression", "--data", data, "--out", tmp_path / "run", *options)
    assert invoke("report", tmp_path / "run").exit_code == 0
    for text in (shown.stdout, (tmp_path / "run" / "report.html").read_text()):
        assert "does worse than least squares" in " ".join(text.split())
    study = {"data": str(data), "models": ["regression"], "seeds": 1, "settings": settings}
    studies.sweep(study, tmp_path / "sweep", workers=0)
    for source in (tmp_path / "sweep", tmp_path / "sweep" / "results.parquet"):
        assert any("linear model" in each for each in studies.compare(source).warnings)


@pytest.mark.parametrize(
    ("error", "linear", "side"), [(1, 2, 1), (2, 1, -1), (1.001, 1, 0), (1e-16, 1e-9, 0)]
)
def test_rounding_decides_nothing_against_least_squares(error, linear, side):
    assert against_linear(error, linear, 3.0) == side
