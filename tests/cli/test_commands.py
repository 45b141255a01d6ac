"""What the commands print, and with which status they end."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from evoray import studies
from evoray.cli.options import parse_settings
from evoray.cluster import ClusterError
from evoray.runtime.errors import DataError, InputError
from evoray.runtime.options import option
from evoray.studies import FetchError
from evoray.studies.sweeps import demo as demonstration
from evoray.weather import Station, synthetic_station, write_station
from tests.cli.commands import finished, invoke, run_arguments
from tests.studies.specimens import snapshot, station, substance, tiny_run, write_study
from tests.weather.stations import with_gaps


def test_help_imports_neither_ray_nor_numba():
    arguments = [sys.executable, "-P", "-X", "importtime", "-m", "evoray.cli", "run", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Usage: evoray" in done.stdout and "typer" in imported
    assert imported.isdisjoint({"ray", "numba", "numpy", "tabulate"})


def test_a_run_prints_its_model_and_errors_and_logs_its_progress(tmp_path):
    done = invoke(*run_arguments(tmp_path), "--preset=paper", "--seed=4", "--islands=2")
    assert done.exit_code == 0
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert done.stdout.startswith("dgp (paper) ")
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


@pytest.fixture(scope="module")
def station_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("station")


@pytest.mark.parametrize(
    ("mistake", "facts"),
    [
        ("--train=2005:2011", "2005"),
        ("--train=1990:2011", "--train 1990:2011"),
        ("--test=2030", "--test 2030"),
        ("--test=2011", "--test 2011.*--train"),
        ("--test=last", "--test.*last"),
        ("--set=populaton=9", "'populaton'.*'population'"),
        ("--set=crossover=1.5", "crossover.*1.5"),
        ("--set=topology=star", "star.*ring.*full.*random"),
        ("--set=population", "--set 'population'.*KEY=VALUE"),
        ("--preset=papers", "'papers'.*'paper'"),
        ("--islands=0", "islands.*0"),
        ("--seed=-1", "seed.*-1"),
        ("--workers=-1", "--workers"),
        ("--checkpoint-seconds=nan", "--checkpoint-seconds"),
        ("--data=absent.csv", "absent.csv"),
    ],
)
def test_bad_input_is_explained_with_status_2_before_anything_is_written(
    station_folder, mistake, facts
):
    done = invoke(*run_arguments(station_folder), mistake)
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: ") and re.search(facts, done.stderr)
    assert not (station_folder / "out").exists()


def test_other_bad_input_has_status_2_and_overwrites_nothing(tmp_path):
    assert invoke(*run_arguments(tmp_path)).exit_code == 0
    study, before = write_study(tmp_path), snapshot(tmp_path)
    for arguments, facts in [
        ([*run_arguments(tmp_path), "--seed=2"], "seed.* 1 .* 2 "),
        (run_arguments(tmp_path, model="dpg"), "'dpg'.*'dgp'"),
        (run_arguments(tmp_path, out="a.csv"), "a.csv"),
        (["predict", tmp_path, "--data", tmp_path / "a.csv"], "model.json"),
        (["sweep", study], "--out"),
        (["sweep", study, "--out", tmp_path / "out"], "--out"),
        (["sweep", tmp_path / "absent.toml", "--dry-run"], "absent.toml"),
    ]:
        done = invoke(*arguments)
        assert done.exit_code == 2 and re.search(facts, done.stderr)
    assert snapshot(tmp_path) == before


def test_settings_are_read_as_people_type_them():
    typed = ["a=1", "b = 0.5", "c=ring", "d=None", "e=-5,5", "f=[1, 2]", "max-depth=3"]
    expected = {"a": 1, "b": 0.5, "c": "ring", "d": None, "e": [-5, 5], "f": [1, 2]}
    assert parse_settings(typed) == expected | {"max_depth": 3}


def test_a_sweep_with_failed_runs_ends_with_status_1(tmp_path):
    study = write_study(tmp_path, stations={"a": station(), "b": with_gaps(station(), "2010")})
    dry = invoke("sweep", study, "--dry-run", "--workers=0")
    assert dry.exit_code == 0
    counts, estimate = dry.stdout.splitlines()
    assert re.findall("[0-9]+", counts) == ["4", "0", "2", "2"] and "1 core" in estimate
    done = invoke("sweep", study, "--out", tmp_path / "out", "--workers=0")
    assert done.exit_code == 1
    assert re.search(r"^a +rain-gp \(paper\) +2 +0 .* mm ", done.stdout, re.M)
    assert re.search(r"^b +rain-gp \(paper\) +0 +2 ", done.stdout, re.M)
    assert re.search(r"3/4, 2 failed", done.stderr, re.M)


@pytest.mark.parametrize(
    ("error", "status"), [(InputError, 2), (DataError, 2), (FetchError, 1), (ClusterError, 1)]
)
def test_each_of_our_errors_has_its_status_and_no_traceback(monkeypatch, error, status):
    def fail(*_):
        raise error(f"Give {option('settings')} or {option('settings_file')}.")

    monkeypatch.setattr(studies, "report", fail)
    done = invoke("report", "folder")
    assert done.exit_code == status and "Traceback" not in done.stderr
    assert "Give --set or --settings." in done.stderr


@pytest.fixture
def small_demo(monkeypatch):
    smaller = "seeds = 1\n[settings]\npopulation = 60\ngenerations = 3\nmembers = 2"
    monkeypatch.setattr(demonstration, "_STUDY", demonstration._STUDY.replace("seeds = 3", smaller))


@pytest.fixture
def climatology_demo(monkeypatch):
    study = re.sub("models = .*", 'models = ["climatology"]', demonstration._STUDY)
    monkeypatch.setattr(demonstration, "_STUDY", study.replace("seeds = 3", "seeds = 1"))


@pytest.mark.full
def test_the_demo_says_that_its_stations_are_synthetic(tmp_path, small_demo):
    done = invoke("demo", "--out", tmp_path, "--workers=0")
    assert done.exit_code == 0 and done.stdout.startswith("Synthetic")
    results = pd.read_parquet(tmp_path / "synthetic" / "results.parquet")
    assert len(results) == 9 and results.station.str.startswith("synthetic").all()
    assert set(results.test) == {"2006:2015"}
    assert re.search(r"\b4 of 6 .* synthetic-with-signal\.$", done.stdout, re.M)
    assert f"{tmp_path}/synthetic/report.html" in done.stdout.splitlines()[-1]


def test_the_demo_ends_with_its_report_and_resumes(tmp_path, climatology_demo):
    printed = invoke("demo", "--out", tmp_path, "--workers=0").stdout
    assert "synthetic-with-signal" in (tmp_path / "synthetic/report.html").read_text("utf-8")
    journal = (tmp_path / "synthetic/journal.jsonl").read_bytes()
    assert invoke("demo", "--out", tmp_path, "--workers=0").stdout == printed
    assert (tmp_path / "synthetic/journal.jsonl").read_bytes() == journal


def test_the_demo_tests_on_a_stations_last_year_of_rain(tmp_path, climatology_demo):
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
