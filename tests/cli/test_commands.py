"""What the commands print, and with which status they end."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from evoray.cli.options import parse_settings
from evoray.studies.sweeps import demo as demonstration
from evoray.weather import Station, synthetic_station, write_station
from tests.cli.commands import finished, invoke, run_arguments
from tests.studies.specimens import snapshot, station, substance, tiny_run, write_study
from tests.weather.stations import with_gaps


@pytest.mark.parametrize("command", [[], ["run"], ["sweep"]])
def test_help_imports_neither_ray_nor_numba(command):
    arguments = [sys.executable, "-P", "-X", "importtime", "-m", "evoray.cli", *command, "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Usage: evoray" in done.stdout and "typer" in imported
    assert imported.isdisjoint({"ray", "numba", "numpy"})


def test_a_run_prints_its_model_and_errors_and_logs_its_progress(tmp_path):
    done = invoke(*run_arguments(tmp_path), "--preset=paper", "--seed=4", "--islands=2")
    assert done.exit_code == 0
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert len(re.findall(r"^b[123] = ", done.stdout, re.M)) == 3
    assert len(re.findall(r"^[A-Z][a-z]{2}  b[123] if r_", done.stdout, re.M)) == 12
    for split in ("train", "test"):
        errors = f"{result[split]['rmse']:.2f} +{result[split]['baseline_rmse']:.2f}"
        assert re.search(rf"^{split} .* {errors}", done.stdout, re.M)
    assert "generation 3/3" in done.stderr and "generation 3/3" not in done.stdout
    assert "\x1b" not in done.output
    tiny_run(tmp_path / "python", seed=4, settings={"islands": 2})
    assert substance(tmp_path / "out") == substance(tmp_path / "python")


def test_predict_writes_csv(tmp_path):
    expected = tiny_run(tmp_path / "out").predictions.to_pandas().query("split == 'test'")
    write_station(station(), tmp_path / "a.csv")
    done = invoke("predict", tmp_path / "out", "--data", tmp_path / "a.csv")
    rows = pd.read_csv(io.StringIO(done.stdout))
    assert list(rows) == ["date", "predicted", "climatology", "actual", "unit"]
    assert rows.predicted[:366].tolist() == pytest.approx(expected.predicted.tolist(), abs=1e-6)
    assert rows.date.iloc[-1] > "2013-12-31" and pd.isna(rows.actual.iloc[-1])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("--train=2005:2011", "too few years before the training period"),
        ("--train=1990:2011", "--train 1990:2011 reaches outside the data"),
        ("--test=2030", "--test 2030 reaches outside the data"),
        ("--test=2011", "must start after --train"),
        ("--test=last", "--test 'last' is not a period"),
        ("--set=populaton=9", "Did you mean 'population'?"),
        ("--set=crossover=1.5", "crossover = 1.5 is not valid"),
        ("--set=topology=star", "'ring', 'full' or 'random'"),
        ("--set=population", "must be KEY=VALUE"),
        ("--preset=papers", "Did you mean 'paper'?"),
        ("--islands=0", "islands = 0 is not valid"),
        ("--seed=-1", "The seed must be"),
        ("--workers=-1", "Give --workers N"),
        ("--checkpoint-seconds=nan", "must be 0 or more"),
        ("--data=absent.csv", "absent.csv"),
    ],
)
def test_bad_input_is_explained_with_status_2_before_anything_is_written(
    tmp_path, mistake, message
):
    done = invoke(*run_arguments(tmp_path), mistake)
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: ") and message in done.stderr
    assert not (tmp_path / "out").exists()


def test_other_bad_input_has_status_2_and_overwrites_nothing(tmp_path):
    assert invoke(*run_arguments(tmp_path)).exit_code == 0
    study, before = write_study(tmp_path), snapshot(tmp_path)
    for arguments, message in [
        ([*run_arguments(tmp_path), "--seed=2"], "holds another run: seed is 1 there"),
        (run_arguments(tmp_path, model="dpg"), "Did you mean 'dgp'?"),
        (run_arguments(tmp_path, out="a.csv"), "a file is in the way"),
        (["predict", tmp_path, "--data", tmp_path / "a.csv"], "Give the folder that"),
        (["sweep", study], "--out DIR"),
        (["sweep", study, "--out", tmp_path / "out"], "holds a single run"),
        (["sweep", tmp_path / "absent.toml", "--dry-run"], "Cannot read the study"),
    ]:
        done = invoke(*arguments)
        assert done.exit_code == 2 and message in done.stderr
    assert snapshot(tmp_path) == before


def test_settings_are_read_as_people_type_them():
    typed = ["a=1", "b = 0.5", "c=ring", "d=None", "e=-5,5", "f=[1, 2]", "max-depth=3"]
    expected = {"a": 1, "b": 0.5, "c": "ring", "d": None, "e": [-5, 5], "f": [1, 2]}
    assert parse_settings(typed) == expected | {"max_depth": 3}


def test_a_sweep_with_failed_runs_ends_with_status_1(tmp_path):
    study = write_study(tmp_path, stations={"a": station(), "b": with_gaps(station(), "2010")})
    dry = invoke("sweep", study, "--dry-run", "--workers=0")
    assert dry.exit_code == 0
    assert dry.stdout.startswith("4 runs: 0 done, 2 will fail, 2 to do.\nEstimated time: ")
    done = invoke("sweep", study, "--out", tmp_path / "out", "--workers=0")
    assert done.exit_code == 1
    assert re.search(r"^a +rain-gp +2 +0 .* mm .*\nb +rain-gp +0 +2 ", done.stdout, re.M)
    assert re.search(r"^run 3/4, 2 failed, .* left$", done.stderr, re.M)


@pytest.fixture
def small_demo(monkeypatch):
    smaller = "seeds = 1\n[settings]\npopulation = 60\ngenerations = 3\nmembers = 2"
    monkeypatch.setattr(demonstration, "_STUDY", demonstration._STUDY.replace("seeds = 3", smaller))


def test_the_demo_says_that_its_stations_are_synthetic(tmp_path, small_demo):
    done = invoke("demo", "--out", tmp_path, "--workers=0")
    assert done.exit_code == 0 and done.stdout.startswith("Synthetic stations, not real weather.")
    results = pd.read_parquet(tmp_path / "synthetic" / "results.parquet")
    assert len(results) == 9 and results.station.str.startswith("synthetic").all()
    assert set(results.test) == {"2006:2015"}
    assert "4 of 6 guarded runs. Formulas earned a weight at synthetic-with-signal." in done.stdout
    assert "9 are done" in invoke("demo", "--out", tmp_path, "--workers=0").stderr


def test_the_demo_tests_on_a_stations_last_year_of_rain(tmp_path, small_demo):
    whole = synthetic_station(5)
    rain = with_gaps(whole, "2013:2016").values("prcp_mm")
    columns = {"prcp_mm": rain, "tavg_c": whole.values("tavg_c")}
    gauge = tmp_path / "my [gauge].csv"
    write_station(Station.from_columns("", "", whole.span.days(), columns), gauge)
    done = invoke("demo", "--out", tmp_path, "--data", gauge, "--workers=0")
    assert done.exit_code == 0 and "ynthetic" not in done.output
    results = pd.read_parquet(tmp_path / "station-my [gauge]" / "results.parquet")
    assert set(zip(results.test, results.test_rows, strict=True)) == {("2011", 365)}


@pytest.mark.full
def test_output_that_cannot_be_written_is_no_success_and_no_crash(tmp_path):
    assert invoke(*run_arguments(tmp_path)).exit_code == 0
    predict = ["predict", tmp_path / "out", "--data", tmp_path / "a.csv"]
    with subprocess.Popen(["true"], stdin=subprocess.PIPE) as reader:
        reader.wait()
        assert finished(*predict, stdout=reader.stdin) == (141, "")
    with Path("/dev/full").open("w") as full:
        status, errors = finished(*predict, stdout=full)
    assert status == 1 and errors.count("\n") == 1 and "No space left" in errors
