"""Whole tunings: what they find, count, keep and resume."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evoray.engine import InputError
from evoray.studies import run
from evoray.studies.tuning import proposals
from evoray.studies.tuning.tuner import estimate_tuning, tune
from evoray.weather import synthetic_station
from tests.cli.commands import finished, invoke
from tests.studies.specimens import Listener, snapshot, station
from tests.studies.tuning.tunings import answer, fits, short_station, tune_here, write_tuning

EXAMPLES = Path(__file__).parents[3] / "examples"
TWO_ROUNDS = {"budget": 120, "seeds": 2}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    tuning = write_tuning(tmp_path_factory.mktemp("unbroken"), **TWO_ROUNDS)
    return tuning, tune_here(tuning), fits(tuning.parent)


def test_it_finds_the_planted_setting_and_run_takes_it(tmp_path):
    search = 'gear = [0, 3, 6, 9]\nshape = ["flat", "round"]'
    found = tune_here(write_tuning(tmp_path, search, budget=60))
    assert found.settings == {"gear": 6, "shape": "round"}
    candidates = found.candidates.to_pandas()
    assert candidates.status[0] == "dropped" and candidates.runs.min() == 5

    model, options = f"{tmp_path}/planted.py:Planted", {"train": 2011, "test": 2012}
    tuned = run(model, station(1), settings_file=found.path, **options).result
    assert tuned["settings"].items() >= found.settings.items()
    assert tuned["test"]["rmse"] < run(model, station(1), **options).result["test"]["rmse"]


def test_the_runs_are_within_budget_and_the_scores_follow_from_them(unbroken):
    tuning, found, fitted = unbroken
    results = pd.read_parquet(tuning.parent / "out/sweep/results.parquet")
    candidates = found.candidates.to_pandas()
    assert 60 < len(results) == candidates.runs.sum() <= 120
    assert fitted == len(results) + 2  # and one to check the data, and one trial
    assert set(candidates["round"]) >= {0, 1, 2}
    [winner] = candidates[candidates.status == "winner"].itertuples()
    for dial, score in ((found.settings["dial"], winner.score), (0.1, winner.preset_score)):
        runs = results[results.dial == dial]
        assert len(runs) == winner.runs
        assert score == pytest.approx((runs.test_rmse / runs.test_baseline_rmse).mean())


@pytest.mark.full
def test_a_damaged_line_is_named_and_its_run_is_redone(unbroken, tmp_path):
    tuning, _, _ = unbroken
    shutil.copytree(tuning.parent, again := tmp_path / "again")
    header, first, *rest = (path := again / "out/sweep/journal.jsonl").read_bytes().splitlines(True)
    path.write_bytes(b"".join([header, first.replace(b'"test_rmse":', b'"test_rmse":9'), *rest]))
    for is_named in (True, False):
        tune_here(again / tuning.name, progress=(listener := Listener()))
        assert listener.heard("line 2 is damaged") == is_named
        assert answer(again / "out") == answer(tuning.parent / "out")


@pytest.mark.full
def test_after_ctrl_c_it_redoes_no_run_and_gives_the_same_answer(unbroken, tmp_path, monkeypatch):
    tuning, found, fitted = unbroken
    again = write_tuning(tmp_path, **TWO_ROUNDS)

    def stop(done):
        if done in (7, 60) and done > heard.counts[0]:
            raise KeyboardInterrupt

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            tune_here(again, progress=(heard := Listener(stop)))
        assert len(pd.read_parquet(tmp_path / "out/sweep/results.parquet")) == heard.counts[-1]
        assert not (tmp_path / "out/settings.json").exists()
    tune_here(again)
    assert answer(tmp_path / "out") == answer(tuning.parent / "out")
    assert fits(tmp_path) == fitted + 2 * 2

    monkeypatch.setattr(proposals, "draw", None)  # another Optuna could draw other candidates
    assert tune_here(again).settings == found.settings
    assert fits(tmp_path) == fitted + 2 * 2 + 1  # the check of the data, and no run


@pytest.mark.full
def test_after_sigkill_it_goes_on_on_ray_to_the_same_answer(unbroken, tmp_path):
    tuning, _, fitted = unbroken
    arguments = "tune", write_tuning(tmp_path, **TWO_ROUNDS), "--out", tmp_path / "out"
    (tmp_path / "kill.txt").write_text("30")
    assert finished(*arguments, "--workers=0")[0] == -9
    status, errors = finished(*arguments, "--workers=2")
    assert status == 0 and errors.count("Ray") == 1 and "Warning" not in errors
    assert answer(tmp_path / "out") == answer(tuning.parent / "out")
    # The run that was killed, a trial, and the check of the data on one worker or on both.
    assert fits(tmp_path) - fitted in (3, 4)


def test_failures_invalid_combinations_and_unfit_stations_are_shown(tmp_path):
    search = 'shape = ["round", "broken"]\nband.parts = [[0, 2], [1]]'
    stations = {
        "a": short_station(1),
        "b": short_station(2),
        "late": synthetic_station(3, 2012, 2013),
    }
    tuning = write_tuning(tmp_path, search, stations)
    for _ in range(2):  # a failed run is not tried again, or the answer could change
        result = invoke("tune", tuning, "--out", tmp_path / "out", "--workers=0")
        assert result.exit_code == 1
        for facts in (
            r"6\D*\n.*ZeroDivisionError: no luck.* \(?6",
            r"2\D*\n.*band must rise.* \(?2",
            r"1\D*\n +late",
            "6 of 6.* test dropped",
            "worse.*climatology",
            "optimistic",
        ):
            assert re.search(facts, result.stdout), facts
    assert fits(tmp_path) == 3 * 6 + 3


def test_the_preset_can_win(tmp_path):
    tuning = write_tuning(tmp_path, "dial = { low = 0, high = 0.05 }")
    result = invoke("tune", tuning, "--out", tmp_path / "out", "--workers=0")
    assert result.exit_code == 0 and re.search("preset.* won", result.stdout)
    assert json.loads((tmp_path / "out/settings.json").read_text())["settings"] == {"dial": 0.1}


def test_the_output_names_the_preset(tmp_path):
    search = "tournament = [2]\n[settings]\npopulation = 10\ngenerations = 0"
    keys = {"model": "rain-gp", "preset": "paper", "test_years": 2011, "hold_out": 2013, "seeds": 5}
    tuning = write_tuning(tmp_path, search, {"a": station(1)}, **keys)
    result = invoke("tune", tuning, "--out", tmp_path / "out", "--workers=0")
    assert result.exit_code == 0 and "rain-gp (paper)" in result.stdout, result.output


def test_a_problem_without_data_is_tuned_on_its_fitness(tmp_path):
    keys = dict.fromkeys(["data", "test_years", "train_years", "hold_out"])
    search = "population = [2, 100]\n[settings]\ngenerations = 3"
    model = f"{EXAMPLES}/genetic_algorithm.py:Tanks"
    found = tune_here(write_tuning(tmp_path, search, {}, model=model, seeds=6, **keys))
    assert (found.measure, found.baseline, found.last_day) == ("fitness", None, None)
    usual, *others = found.candidates.to_pylist()
    small = next(each for each in others if each["settings"] == '{"population": 2}')
    assert small["status"] == "dropped" and usual["score"] > 1000


def test_a_tables_test_rows_are_held_out(tmp_path):
    keys = dict.fromkeys(["test_years", "train_years", "hold_out"])
    search = "max_depth = [2, 3]\n[settings]\npopulation = 10\ngenerations = 1"
    x = np.random.default_rng(1).random(50)
    for name, last in (("one", 0), ("other", 9)):
        tuning = write_tuning(
            tmp_path / name, search, {}, model="regression", target="y", seeds=5, **keys
        )
        table = pd.DataFrame({"x": x, "y": np.sin(9 * x) + last * (np.arange(50) >= 40)})
        table.to_csv(tmp_path / name / "t.csv", index=False)
        found = tune_here(tuning)
    assert answer(tmp_path / "one/out") == answer(tmp_path / "other/out")
    assert run("regression", table, settings_file=found.path).result["test"]["rows"] == 10
    with pytest.raises(InputError, match="test_rows"):
        run("regression", table, settings_file=found.path, settings={"test_rows": "random"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 121}, "toml.* budget"),
        ({"seeds": 3}, "toml.* seeds"),
        ({"search": "gear = [1, 2]"}, r"\[search\]"),
        ({"stations": {"a": short_station(1), "b": short_station(3)}}, "toml.* data"),
    ],
)
def test_a_folder_of_another_tuning_is_refused_untouched(unbroken, tmp_path, change, message):
    out = unbroken[0].parent / "out"
    before = snapshot(out)
    with pytest.raises(InputError, match=message):
        tune(write_tuning(tmp_path, **TWO_ROUNDS | change), out, workers=0)
    assert snapshot(out) == before


def test_other_files_and_a_damaged_record_are_refused(unbroken, tmp_path):
    tuning = write_tuning(tmp_path, **TWO_ROUNDS)
    with pytest.raises(InputError, match=f"{tmp_path.name} .*`out`"):
        tune(tuning, tmp_path, workers=0)
    path = shutil.copytree(unbroken[0].parent / "out", tmp_path / "out") / "tuning.json"
    path.write_text(path.read_text().replace('"gear": ', '"gear": 1'))
    with pytest.raises(InputError, match=r"tuning\.json"):
        tune_here(tuning)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"search": "dail = [1]"}, "'dail'.*'dial'"),
        ({"search": "window = [7, 31]"}, r"window.*\[settings\]"),
        ({"search": "dial = { low = 0, high = 2 }"}, "dial = 2.0"),
        ({"search": "dial = { low = 1, high = 0 }"}, "dial.*low.*high"),
        ({"search": "dial = { low = 0, high = 1, log = true }"}, "dial.*log"),
        ({"search": "gear = { low = 0, high = 3, step = 4 }"}, "gear.*step"),
        ({"search": "dial = 0.5"}, "dial = 0.5"),
        ({"search": "dial = [0.1]"}, r"\[search\].*preset"),
        ({"search": "band.parts = [[2], [1]]"}, "band must rise"),
        ({"search": "dial = [0.2]\n[settings]\ndial = 0.3"}, r"dial.*\[search\]"),
        ({"search": ""}, "search = {}"),
        ({"budget": 19}, "budget = 19.* 20"),
        ({"test_years": 2010}, " 5 .* 2"),
        (
            {"model": "climatology", "search": "years = [3]", "test_years": 2010, "seeds": 9},
            " 5 .* 2",
        ),
        ({"test_years": 1990}, r"a\.csv.* 1991"),
        ({"measure": "accuracy"}, "planted.py:Planted.* accuracy"),
    ],
)
def test_bad_input_is_refused_by_name(tmp_path, keys, message):
    with pytest.raises(InputError, match=message) as caught:
        estimate_tuning(write_tuning(tmp_path, **keys), workers=0)
    assert "tuning.toml" in str(caught.value)
