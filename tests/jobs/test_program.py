"""A packaged study, swept by the head's program and pulled home. No Ray runs here."""

import json
import shlex
import shutil
from contextlib import nullcontext
from dataclasses import astuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from evoray.cluster import ClusterError
from evoray.cluster.jobs.in_job import RESULT_PREFIX
from evoray.runtime.options import command_line
from evoray.storage.folders import locked
from evoray.studies import JobStatus, submit, sweep
from evoray.studies.jobs import program as job_program
from evoray.studies.jobs.folder import JobFolder
from evoray.studies.jobs.package import package_study
from evoray.studies.jobs.results_archive import Receipt, pack, read_receipt, unpack
from evoray.studies.sweeps.study import read_study
from evoray.weather import synthetic_station, write_station
from tests.jobs.compose import ROOT
from tests.jobs.fake_head import fake_head, knowing_one_job
from tests.studies.specimens import station, substance, sweep_here, write_study

LOG_ONLY = ROOT / "tests/fixtures/job_with_only_a_log"


def with_a_failure(folder):
    stations = {"a": station(1), "short": synthetic_station(3, 2000, 2001)}
    return write_study(folder, stations=stations, models=["climatology"])


def of_a_table(folder):
    x = np.arange(1.0, 41)
    pq.write_table(pa.table({"x": x, "y": x * x}), folder / "squares.parquet")
    return _study(folder, 'data = "squares.parquet"\nmodels = "regression"\ntarget = "y"')


def without_data(folder):
    shutil.copy(ROOT / "examples/genetic_algorithm.py", folder / "tanks.py")
    return _study(folder, 'models = "tanks.py:Tanks"')


def _study(folder, keys):
    rest = "seeds = 2\n[settings]\npopulation = 20\ngenerations = 2\n"
    (folder / "study.toml").write_text(f"{keys}\n{rest}")
    return folder / "study.toml"


def submitted(study, **options):
    """The arguments with which `submit` starts the head's program."""
    with fake_head() as server, pytest.raises(ClusterError):
        knowing_one_job(server, "", "FAILED", 1, listed=False)
        submit(study, server.url, name="night", **options)
    [sent] = [json.loads(body) for request, _, body in server.requests if "POST" in request]
    return shlex.split(sent["entrypoint"].split(" run ")[1])


@pytest.fixture
def head(tmp_path, monkeypatch):
    """The working folder of a job whose sweep runs in process."""

    def in_process(study, out, address, **options):
        return sweep(study, out, workers=0, **options)

    folder = tmp_path / "session/runtime_resources/working_dir_files/package"
    folder.mkdir(parents=True)
    (tmp_path / "session/logs").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("EVORAY_RESULTS", str(tmp_path / "results"))
    monkeypatch.setenv("RAY_JOB_CONFIG_JSON_ENV_VAR", '{"metadata": {"job_submission_id": "s"}}')
    monkeypatch.setattr(job_program, "cluster_address", lambda: None)
    monkeypatch.setattr("evoray.studies.sweeps.execution.sweep", in_process)
    return folder


@pytest.fixture
def call(capsys):
    """Make a remote call here, and return its result."""

    def call(function, *arguments):
        function(*arguments)
        return json.loads(capsys.readouterr().out.rpartition(RESULT_PREFIX)[2])

    return call


@pytest.mark.parametrize(
    ("write", "runs", "failed"), [(with_a_failure, 4, 2), (of_a_table, 2, 0), (without_data, 2, 0)]
)
def test_status_and_results_are_those_of_a_sweep_at_home(write, runs, failed, head, tmp_path):
    home, pulled = tmp_path / "home", tmp_path / "pulled"
    home.mkdir()
    pulled.mkdir()
    study = write(home)
    sweep_here(study, tmp_path / "expected")
    for name, content in package_study(read_study(study)).items():
        (head / name).parent.mkdir(parents=True, exist_ok=True)
        (head / name).write_bytes(content)
    shutil.rmtree(home)
    assert job_program.run_job("night", "null") == 0

    job = JobFolder(tmp_path / "results/night")
    assert job.last_status() == JobStatus("night", "finished", runs, runs, failed)
    assert job.status_file.read_bytes() == (tmp_path / "session/logs/s.json").read_bytes()
    pack(job, Receipt(), tmp_path / "archive.zip")
    with (tmp_path / "archive.zip").open("rb") as file:
        unpack(file, pulled)
    found, expected = substance(pulled), substance(tmp_path / "expected")
    for each in (found, expected):  # an error names the file where it lay
        each["results.parquet"] = each["results.parquet"].drop_columns("error")
    assert found == expected


@pytest.mark.parametrize(
    ("caller", "spelled"),
    [(command_line, "--name"), (nullcontext, "`name`")],
    ids=["cli", "python"],
)
def test_changed_data_is_refused_in_the_submitters_words_until_it_is_to_be_redone(
    caller, spelled, head, tmp_path
):
    study = write_study(head, stations={"a": station(1)}, models=["climatology"], seeds=1)
    with caller():
        arguments = submitted(study)
    assert job_program.run_job(*arguments) == 0
    write_station(station(2), head / "a.csv")
    assert job_program.run_job(*arguments) == 2
    log = JobFolder(tmp_path / "results/night").read_log()
    assert spelled in log and "--out" not in log and "`out`" not in log
    assert job_program.run_job(*submitted(study, redo_stale=True)) == 0


def test_only_an_idle_job_whose_runs_were_pulled_is_deleted(head, call, tmp_path):
    def sweep_and_delete(seeds):
        write_study(head, stations={"a": station(1)}, models=["climatology"], seeds=seeds)
        assert job_program.run_job("night", "null") == 0
        return call(job_program.delete_job, "night", "false")

    def pull():
        pack(job, read_receipt(out), tmp_path / "archive.zip")
        with locked(out), (tmp_path / "archive.zip").open("rb") as file:
            unpack(file, out)
        call(job_program.keep_receipt, "night", *map(str, astuple(read_receipt(out))))

    job, out = JobFolder(tmp_path / "results/night"), tmp_path / "pulled"
    assert sweep_and_delete(seeds=2)["unpulled"] == 2
    pull()
    assert sweep_and_delete(seeds=3)["unpulled"] == 1
    pull()
    for folder in (job.own, job.sweep):
        with locked(folder):
            assert "error" in call(job_program.delete_job, "night", "true")
    (job.sweep / "link").symlink_to(out)
    assert call(job_program.delete_job, "night", "false") == {"found": True}
    assert list((tmp_path / "results").iterdir()) == []
    assert pq.read_table(out / "results.parquet").num_rows == 3


def test_what_is_no_job_or_lies_elsewhere_is_not_deleted(head, call, tmp_path):
    elsewhere = shutil.copytree(LOG_ONLY, tmp_path / "elsewhere")
    (tmp_path / "results/notes").mkdir(parents=True)
    (tmp_path / "results/link").symlink_to(elsewhere)
    before = set(tmp_path.rglob("*"))
    assert call(job_program.delete_job, "notes", "true") == {"found": False}
    assert "error" in call(job_program.delete_job, "link", "true")
    assert set(tmp_path.rglob("*")) == before


def test_a_deletion_holds_no_lock_and_clears_earlier_ones(head, call, tmp_path, monkeypatch):
    def unless_open(folder, **options):  # as on NFS
        with locked(folder), locked(folder / "job"):
            pass
        remove(folder, **options)

    for name in ("night", ".deleted-0"):
        shutil.copytree(LOG_ONLY, tmp_path / "results" / name)
    remove = shutil.rmtree
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "rmtree", unless_open)
        assert call(job_program.delete_job, "night", "true") == {"found": True}
    assert list((tmp_path / "results").iterdir()) == []


def test_a_restarted_head_lists_its_folders(head, call, tmp_path):
    shutil.copytree(LOG_ONLY, tmp_path / "results/log_only")
    for name in ("queued", "torn"):
        shutil.copytree(ROOT / "tests/fixtures/with_status", tmp_path / "results" / name)
        JobFolder(tmp_path / "results" / name).register()
    (tmp_path / "results/torn/job/status.json").write_text("")
    found = {each["name"]: JobStatus(**each) for each in call(job_program.list_stored_jobs)}
    assert astuple(found["log_only"])[1:5] == ("finished", 4, 4, 2)
    for name, cause in (("queued", "queued"), ("torn", "status.json")):
        assert (found[name].state, found[name].place) == ("interrupted", None)
        assert cause in found[name].error
