"""What a sweep does, checks and records."""

import json
import re
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pytest

from evoray.engine import InputError
from evoray.results.summary import mean_ratios, summarise
from evoray.studies import estimate_sweep
from evoray.studies.sweeps import execution as sweeping
from evoray.studies.sweeps import workers as sweep_work
from tests.cli.commands import invoke
from tests.studies.specimens import (
    Listener,
    snapshot,
    station,
    substance,
    sweep_here,
    tiny_run,
    write_study,
)
from tests.weather.stations import with_gaps

FAULTY = """
from evoray.problems.rainfall.gp import RainGP

class Faulty(RainGP):
    def model(self, archive, history, train):
        if history.name in {stations}:
            raise ZeroDivisionError("no luck")
        return super().model(archive, history, train)
"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    years = {"train": None, "test": None, "train_years": 1, "test_years": "2011:2012"}
    grid = "[grid.dgp]\ntournament = [2, 10]"
    study = write_study(folder, grid, models=["dgp", "climatology"], seeds=[3, 8], **years)
    return folder / "out", sweep_here(study)


def test_the_results_open_in_pandas_with_a_row_for_each_run(swept):
    out, returned = swept
    results = pd.read_parquet(out / "results.parquet")
    assert results.equals(returned.to_pandas())
    assert set(results.status) == {"ok"} and set(results.unit) == {"mm"}
    assert (results[["train_rmse", "test_rmse", "seconds"]] > 0).all(axis=None)
    which = results[["station", "model", "train", "test", "tournament", "seed"]].fillna(0)
    assert list(which.itertuples(index=False, name=None)) == [
        (name, model, train, test, tournament, seed)
        for name in "ab"
        for model, tournaments in (("climatology", [0]), ("dgp", [2, 10]))
        for train, test in (("2010", "2011"), ("2011", "2012"))
        for tournament in tournaments
        for seed in (3, 8)
    ]


def test_a_sweeps_run_equals_a_single_run(swept, tmp_path):
    out, results = swept
    row = results.to_pylist()[-1]
    alone = tiny_run(tmp_path, data=station(2), train=2011, seed=8, settings={"tournament": 10})
    assert substance(out / row["folder"]) == substance(tmp_path)
    assert row["test_rmse"] == alone.result["test"]["rmse"]


def test_the_summary_pools_squared_errors_by_day(swept):
    rows = swept[1].to_pandas().query("station == 'a' and tournament == 2")
    lines = summarise(swept[1])
    [line] = [each for each in lines if (each.station, each.variant) == ("a", "dgp tournament=2")]
    pooled = ((rows.test_rmse**2 * rows.test_rows).sum() / rows.test_rows.sum()) ** 0.5
    assert (line.ok, line.failed, line.rmse) == (4, 0, pytest.approx(pooled))
    assert mean_ratios(lines)[lines[0].label] == (2, pytest.approx(1))


def test_the_summary_names_a_model_only_by_its_own_grid(swept):
    results = swept[1].to_pandas()
    results.loc[results.model == "climatology", ["model", "tournament"]] = "rain-gp", 4
    table = pa.Table.from_pandas(results, swept[1].schema)
    names = {line.variant for line in summarise(table)}
    assert names == {"rain-gp", "dgp tournament=2", "dgp tournament=10"}


def test_a_matrix_is_stored_once_for_all_its_models_settings_and_seeds(tmp_path, monkeypatch):
    stored = []

    @contextmanager
    def counting(*arguments):
        with sweep_work.open_workers(*arguments) as pool:
            yield replace(pool, share=lambda task: stored.append(task) or task)

    monkeypatch.setattr(sweeping, "open_workers", counting)
    study = write_study(tmp_path, "[grid]\ntournament = [2, 3]", models=["dgp", "rain-gp"])
    # Progress starts when the trials are over.
    results = sweep_here(study, progress=Listener(lambda done: done or stored.clear()))
    assert results.num_rows == 16
    assert [task.station.name for task in stored] == ["a", "b"]


def test_stations_that_cannot_serve_are_told_of_first_and_recorded(tmp_path):
    stations = {
        "a-no-test": with_gaps(station(), "2012:2013"),
        "b-sound": station(),
        "c-no-test": with_gaps(station(), "2012:2013"),
        "d-no-train": with_gaps(station(), "2010-06-01:2010-12-31"),
    }
    study = write_study(tmp_path, stations=stations)
    (tmp_path / "e-junk.csv").write_text("not,a\nstation,file\n")
    estimate = estimate_sweep(study, workers=0)
    assert (estimate.runs, estimate.doomed) == (10, 8)

    results = sweep_here(study, progress=(listener := Listener())).to_pandas()
    assert listener.counts == [8, 9, 10]
    assert results[results.status == "ok"].station.tolist() == ["b-sound"] * 2
    for name, cause in [
        ("a-no-test", r"test\W+2012"),
        ("c-no-test", r"test\W+2012"),
        ("d-no-train", "2010-06-01.*2010-12-31"),
        ("e-junk", "e-junk.csv"),
    ]:
        assert listener.heard("2 runs", name)
        assert [
            bool(re.search(cause, error)) for error in results[results.station == name].error
        ] == [True] * 2


@pytest.mark.full
def test_akron_and_louisville_fail_and_atlanta_goes_on(tmp_path, shared_data):
    data = [str(shared_data / "us" / f"{name}.csv") for name in ("akron", "atlanta", "louisville")]
    study = write_study(tmp_path, data=data, train="2005:2014", test="2015", seeds=1)
    akron, atlanta, louisville = sweep_here(study).to_pylist()
    assert atlanta["status"] == "ok"
    assert akron["status"] == "failed" and "1952-12-01 to 1999-05-17" in akron["error"]
    assert louisville["status"] == "failed" and "1995-11-01 to 2005-12-31" in louisville["error"]


@pytest.mark.parametrize("unlucky", ["a", "b"])
def test_a_fault_on_one_station_is_recorded_with_its_place(tmp_path, unlucky):
    (tmp_path / "faulty.py").write_text(FAULTY.format(stations=[unlucky]))
    study = write_study(tmp_path, models=["faulty.py:Faulty"], preset="paper")
    for _ in range(2):  # the second time, only failing runs are left
        rows = sweep_here(study, progress=(listener := Listener())).to_pylist()
        assert listener.heard("faulty.py:Faulty (paper)", f"runs/{unlucky}/", "no luck")
        assert [row["status"] == "failed" for row in rows] == [s == unlucky for s in "aabb"]
    errors = [row["error"] for row in rows if row["error"]]
    assert all("ZeroDivisionError: no luck" in e and 'faulty.py", line 7' in e for e in errors)


def test_a_fault_on_every_station_stops_the_sweep_before_it_starts(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY.format(stations=["a", "b"]))
    with pytest.raises(ZeroDivisionError):
        sweep_here(
            write_study(tmp_path, models=["climatology", "faulty.py:Faulty"], preset="paper")
        )
    assert snapshot(tmp_path / "out") == {}


def test_a_study_of_which_nothing_can_work_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"study\.toml.*test\W+2030"):
        sweep_here(write_study(tmp_path, test="2030"))
    assert snapshot(tmp_path / "out") == {}


def test_the_command_records_a_failure_in_the_words_of_the_study_file(tmp_path):
    stations = {"a": station(), "b": with_gaps(station(), "2012:2013")}
    study = write_study(tmp_path, stations=stations, models=["climatology"], seeds=1)
    assert invoke("sweep", study, "--out", tmp_path / "out", "--workers=0").exit_code == 1
    [error] = pd.read_parquet(tmp_path / "out/results.parquet").error.dropna()
    assert re.search(r"test\W+2012", error) and "--test" not in error


def test_a_dry_run_counts_what_is_left_and_writes_nothing(tmp_path):
    study, out = write_study(tmp_path, seeds=1), tmp_path / "out"
    assert estimate_sweep(study, out, workers=0).done == 0
    assert not out.exists()
    sweep_here(study)
    before = snapshot(out)
    estimate = estimate_sweep(write_study(tmp_path, seeds=3), out, workers=0)
    assert (estimate.runs, estimate.done, estimate.doomed, estimate.cores) == (6, 2, 0, 1)
    assert estimate.seconds > 0
    assert snapshot(out) == before


def test_a_stations_name_cannot_lead_out_of_the_folder(tmp_path):
    study = write_study(tmp_path, stations={"..": station()}, data=["...csv"], seeds=1)
    [row] = sweep_here(study).to_pylist()
    folder = (tmp_path / "out" / row["folder"]).resolve()
    assert folder.is_relative_to(tmp_path.resolve() / "out" / "runs")
    assert json.loads((folder / "result.json").read_text())["data"]["station"] == row["station"]
