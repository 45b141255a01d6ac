"""Splitting users' tables, and predicting their rows."""

import json

import numpy as np
import pytest

from evoray import studies
from evoray.engine import Genome, InputError, primitives
from evoray.problems import StandardProblem, TableProblem, primitive_set
from evoray.problems.regression.problem import Regression
from evoray.studies.sweeps.study import read_study
from evoray.weather import DataError
from tests.cli.commands import invoke

X = np.arange(1.0, 21)
TINY = {"target": "y", "population": 30, "generations": 1, "encode": False}


def held_out(finished):
    return finished.predictions.to_pandas().query("split == 'test'").row.tolist()


def test_test_rows_never_shape_the_model():
    gappy = np.where(X == 3, np.nan, X)
    runs = [
        studies.run("regression", {"x": gappy, "y": np.where(X > 17, y, X)}, settings=TINY)
        for y in (0, 1e6)
    ]
    assert held_out(runs[0]) == [18, 19, 20]
    assert runs[0].result["dropped_rows"] == 1
    assert runs[0].model == runs[1].model
    assert runs[0].result["test"]["rmse"] == pytest.approx(np.sqrt(np.mean(X[-3:] ** 2)))


def test_test_rows_may_be_random_or_dated():
    data = {"date": [f"{2000 + k // 5}-01-1{k % 5}" for k in range(20)], "x": X, "y": X}
    settings = TINY | {"test_rows": "random"}
    first, second = (studies.run("regression", data, seed=k, settings=settings) for k in (1, 2))
    assert held_out(first) == held_out(second) != [17, 18, 19, 20]
    dated = studies.run("regression", data, train="2000:2001", test="2002", settings=TINY)
    assert (dated.result["train"]["rows"], held_out(dated)) == (10, [11, 12, 13, 14, 15])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"x": X, "y": X}, {"settings": {}}, "target"),
        ({"x": X, "y": X}, {"test": "2002"}, "`date`"),
        ({"x": [1, None], "y": [1, 2]}, {}, "1 to train"),
        ({"x": [1], "y": [1, 2]}, {}, "equal columns"),
        (None, {}, "`data`"),
    ],
)
def test_a_run_that_cannot_start_says_why(data, options, message):
    with pytest.raises((DataError, InputError), match=message):
        studies.run("regression", data, **({"settings": TINY} | options))


def test_predictions_keep_their_rows(tmp_path):
    settings = TINY | {"functions": "exp"}
    studies.run("regression", {"x": X / 10, "y": np.exp(X / 10)}, out=tmp_path, settings=settings)
    table = studies.predict(tmp_path, {"other": ["a"] * 3, "x": [3, None, 1e5]}).to_pydict()
    assert table["predicted"] == pytest.approx([np.exp(3), None, np.exp(X[:16] / 10).mean()])
    assert (table["row"], table["actual"]) == ([1, 2, 3], [None] * 3)
    with pytest.raises(DataError, match="'x'"):
        studies.predict(tmp_path, {"z": [1]})


class Sum(TableProblem):
    functions, constants = (primitives.add,), None


class OwnPrediction(Sum):
    def predict(self, solution, table):
        return super().predict(solution, table) + (table["spare"].to_numpy() > 0)


@pytest.mark.parametrize("model", ["regression", f"{__name__}:Sum", f"{__name__}:OwnPrediction"])
def test_a_column_that_no_formula_reads_costs_no_prediction(tmp_path, model):
    data = {"x": X, "spare": 1e3 * np.cos(X * X), "y": 2 * X}
    studies.run(model, data, out=tmp_path, settings=TINY | {"population": 100, "generations": 5})

    def predicted(**spare):
        table = studies.predict(tmp_path, {"x": [1, 2, None], **spare}, model=model)
        return table["predicted"].to_pylist()

    if "Own" in model:
        assert predicted(spare=[1, None, 1]) == [3, None, None]
        return
    for spare in ({"spare": [1, None, 1]}, {"spare": ["a", "b", "c"]}, {}):
        assert predicted(**spare) == pytest.approx([2, 4, None])


class Scale(StandardProblem):
    def make_genome(self):
        return Genome({"f": primitive_set(["x"], [primitives.add], None)})

    def evaluate(self, population):
        return self.evaluator.rmse(population, "y")


def test_any_plug_in_gets_formatted_numbers_or_hears_why_not(tmp_path):
    path, settings = tmp_path / "t.csv", {"population": 30, "generations": 1}
    model = f"{__name__}:Scale"
    path.write_text('x,y\n"1,085.5","1,088.5"\n2,5\n3,6\n')
    assert studies.run(model, path, settings=settings).result["fitness"] == pytest.approx(3)
    path.write_text('x,y\n"1,085.5",1\n2,2\nM,3\n')
    notes, progress = [], studies.Progress()
    progress.note = notes.append
    with pytest.raises(InputError, match="'x'"):
        studies.run(model, path, settings=settings, progress=progress)
    assert "line 4" in notes[0] and 'read_table(..., missing="M")' in notes[0]


def test_every_caller_can_mark_missing_values_and_hears_what_is_skipped(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{'M' if k == 3 else k},{2 * k}" for k in range(1, 21)]
    (tmp_path / "t.csv").write_text("\n".join(["A title", "x,y", *rows]))
    with pytest.raises(DataError, match=r'line 5.*read_table\(\.\.\., missing="M"\)'):
        studies.run("regression", "t.csv", settings=TINY)
    table = studies.read_table("t.csv", missing="M")
    result = studies.run("regression", table, settings=TINY).result
    assert result["dropped_rows"] == 1 and "line 1" in result["data"]["cautions"][0]

    command = ["run", "regression", "--data=t.csv", *(f"--set={k}={v}" for k, v in TINY.items())]
    assert "--missing M" in invoke(*command, "--out=o").stderr
    assert invoke(*command, "--missing=M", "--out=o").stderr.count("line 1.") == 1
    assert json.loads((tmp_path / "o/result.json").read_text())["data"] == result["data"]
    assert "\n3,," in invoke("predict", "o", "--data=t.csv", "--missing=M").stdout

    (tmp_path / "s.toml").write_text('data="t.csv"\nmodels="regression"\ntarget="y"\nmissing="M"')
    assert read_study("s.toml").stations["t"].sha256 == table.sha256


class ShiftedRegression(Regression):
    def predict(self, solution, table):
        return super().predict(solution, table) + table["spare"].to_numpy()


def test_a_regression_with_its_own_prediction_gets_every_column(tmp_path):
    model, data = f"{__name__}:ShiftedRegression", {"x": X, "spare": np.cos(X * X), "y": 2 * X}
    studies.run(model, data, out=tmp_path, settings=TINY | {"population": 100, "generations": 5})
    table = studies.predict(tmp_path, {"x": [1, 2], "spare": [5, 5]}, model=model)
    assert table["predicted"].to_pylist() == pytest.approx([7, 9])
