"""Results that are not finite, and `sys.exit()`, are failures with a cause."""

import re
import signal
import sys
from dataclasses import replace

import numpy as np
import pytest

from evoray.engine import Genome, Real, Scores
from evoray.problems import StandardProblem, TableProblem
from evoray.runtime.errors import ModelError
from evoray.studies import check, run, sweep
from evoray.studies.runs import single_run
from tests.cli.commands import invoke
from tests.studies.specimens import (
    TINY,
    YEARS,
    Listener,
    Wayward,
    save_station,
    station,
    sweep_here,
    write_study,
)

SMALL = {"population": 12, "generations": 2}
NAME = station().name


def problem_of(scores, directions=("min",)):
    class Given(StandardProblem):
        objectives = directions

        def make_genome(self):
            return Genome(genes=[Real("x", 0.0, 1.0)])

        def evaluate(self, population):
            return scores(population.genes[:, 0])

    return Given


@pytest.mark.parametrize(
    ("scores", "directions"),
    [
        (lambda x: x * np.nan, ("min",)),
        (lambda x: x + np.inf, ("max",)),
        (lambda x: np.column_stack([x, x * np.nan]), ("min", "min")),
        (lambda x: Scores(x, constraints=x * np.nan), ("min",)),
        (lambda x: Scores(x * np.nan, constraints=x - 0.5), ("min",)),
    ],
)
def test_a_search_without_a_finite_fitness_fails_and_leaves_no_model(scores, directions, tmp_path):
    with pytest.raises(ModelError, match="finite fitness"):
        run(problem_of(scores, directions), settings=SMALL, out=tmp_path)
    assert not (tmp_path / "model.json").exists()


def test_some_finite_fitness_is_enough_even_if_nothing_is_feasible():
    partly = run(problem_of(lambda x: np.where(x < 0.5, np.nan, x)), settings=SMALL)
    assert 0.5 <= partly.result["fitness"] <= 1
    never = run(problem_of(lambda x: Scores(x, constraints=x + 1)), settings=SMALL)
    assert never.result["feasible"] is False


@pytest.mark.parametrize(
    ("order", "what"), [("nan", "predictions"), ("inf", "predictions"), ("band", "upper ends")]
)
def test_a_forecast_that_is_not_finite_fails_with_its_day(order, what, tmp_path):
    plugin = Wayward(tmp_path, {f"forecast {NAME}": order})
    with pytest.raises(ModelError, match=f"2 of .*{what}.*2010-01-02"):
        run(f"{plugin.path}:Fitted", station(), **YEARS)


def test_a_day_that_is_left_out_is_no_failure(tmp_path):
    plugin = Wayward(tmp_path, {f"forecast {NAME}": "skip"})
    assert run(f"{plugin.path}:Fitted", station(), **YEARS).result["test"]["rows"] == 365


def test_a_table_model_may_fall_back_on_some_rows_but_not_on_all():
    def blind_above(limit):
        class Blind(TableProblem):
            target = "y"

            def predict(self, solution, table):
                x = table["x"].to_numpy()
                return np.where(x > limit, np.nan, x)

        return Blind

    table = {"x": np.arange(20.0), "y": np.arange(20.0)}
    result = run(blind_above(9), table, settings=SMALL).result
    assert result["train"]["fallbacks"] + result["test"]["fallbacks"] == 10
    with pytest.raises(ModelError, match="every training row"):
        run(blind_above(-1), table, settings=SMALL)


@pytest.mark.parametrize(
    ("orders", "failing", "cause"),
    [({"forecast a": "nan"}, "a", "NaN"), ({"fitness": "nan"}, "ab", "finite fitness")],
)
def test_a_sweep_records_the_cause_and_a_trial_does_not_end_it(orders, failing, cause, tmp_path):
    Wayward(tmp_path, orders)
    study = write_study(tmp_path, models=["wayward.py:Evolved"], preset="paper", seeds=1)
    rows = sweep_here(study, progress=(listener := Listener())).to_pylist()
    assert [cause in (row["error"] or "") for row in rows] == [name in failing for name in "ab"]
    assert listener.heard("trial run", "on a", "NaN") == (cause == "NaN")


@pytest.mark.parametrize("order", ["nan", "inf"])
def test_a_backtest_neither_clips_such_a_forecast_nor_blames_the_data(order, tmp_path):
    plugin = Wayward(tmp_path, {"forecast b": order})
    plugin.path.write_text(plugin.path.read_text().replace("days)) == 1", "days)) >= 0"))
    terms = {"index": "rain", "months": [6], "paths": 100}
    study = {"models": [f"{plugin.path}:Fitted"], **YEARS, "backtest": terms}
    data = {name: replace(station(), name=name) for name in "ab"}
    a, b = sweep(study | {"data": data, "seeds": 1}, tmp_path / "out", workers=0).to_pylist()
    assert a["status"] == "ok" and "NaN or infinite" in b["error"]


def test_a_sweep_keeps_such_runs_of_the_first_release_and_warns(tmp_path, monkeypatch):
    Wayward(tmp_path, {"forecast a": "nan", "forecast b": "inf"})
    stations = dict.fromkeys("abc", station())
    study = write_study(tmp_path, stations=stations, models=["climatology"], seeds=1)
    study.write_text(study.read_text().replace("climatology", "wayward.py:Fitted"))
    with monkeypatch.context() as lenient:
        lenient.setattr(single_run, "prediction_fault", lambda _: None)
        before = sweep_here(study)
    journal = tmp_path / "out" / "journal.jsonl"
    journal.write_text(re.sub(r',"checksum":"\w+"', "", journal.read_text()))
    assert sweep_here(study, progress=(listener := Listener())) == before
    assert before["status"].to_pylist() == ["ok"] * 3
    assert listener.heard("2 finished runs", "not finite")


def test_check_finds_a_forecast_that_is_not_finite_and_an_exit(tmp_path):
    for order, cause in ("nan", "NaN"), ("exit", "sys.exit(0)"):
        plugin = Wayward(tmp_path, {f"forecast {NAME}": order})
        found = check(f"{plugin.path}:Fitted", station(), workers=0, **YEARS).findings[0]
        assert (found.check, found.status) == ("small run", "failed") and cause in found.detail


@pytest.mark.parametrize("place", ["table a", "fitness", "fit a", "forecast a"])
def test_an_exit_ends_the_command_with_status_1_and_its_line(place, tmp_path):
    plugin = Wayward(tmp_path, {place: "exit"})
    save_station(station(), tmp_path / "a.csv")
    result = invoke(
        *("run", f"{plugin.path}:Evolved", "--data", tmp_path / "a.csv", "--preset=paper"),
        *("--test=2012", "--train=2011", "--out", tmp_path / "out"),
        *(f"--set={name}={value}" for name, value in TINY.items()),
    )
    assert result.exit_code == 1 and plugin.line_of("sys.exit(0)") in result.stderr


def test_an_exit_at_import_is_an_error_with_its_line(tmp_path):
    (tmp_path / "script.py").write_text("import sys\nsys.exit()\n")
    with pytest.raises(ModelError, match=r"sys\.exit\(\)"):
        run(f"{tmp_path}/script.py:Mine")
    result = invoke("check", f"{tmp_path}/script.py:Mine")
    assert result.exit_code == 1 and 'script.py", line 2' in result.stderr


def test_a_callback_may_end_the_program():
    with pytest.raises(SystemExit, match="3"):
        run(problem_of(lambda x: x), settings=SMALL, callback=lambda _: sys.exit(3))


def test_a_signal_handler_may_end_the_program(tmp_path):
    problem = problem_of(lambda x: signal.raise_signal(signal.SIGUSR1) or x)
    before = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(3))
    try:
        with pytest.raises(SystemExit, match="3"):
            run(problem, settings=SMALL)
        with pytest.raises(SystemExit, match="3"):
            sweep({"models": [problem], "seeds": 1, "settings": SMALL}, tmp_path, workers=0)
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_a_progress_display_may_end_a_sweep(tmp_path):
    class Impatient(Listener):
        def advance(self, done, total, unit, detail):
            if done:
                sys.exit(3)

    study = {"models": [problem_of(lambda x: x)], "seeds": 2, "settings": SMALL}
    with pytest.raises(SystemExit, match="3"):
        sweep(study, tmp_path, workers=0, progress=Impatient())
