"""Results go from the head's folder to a local one whole, once, and over nothing else."""

import json
import re
import shutil
import zipfile

import pytest

from evoray.cluster import ClusterError
from evoray.engine import InputError
from evoray.results.journal import journal_line, read_journal
from evoray.studies.jobs.folder import JobFolder
from evoray.studies.jobs.results_archive import pack, read_receipt, unpack
from evoray.weather import synthetic_station
from tests.studies.specimens import Listener, snapshot, station, substance, sweep_here, write_study


def study_in(folder, seeds=2, stations=None):
    folder.mkdir(exist_ok=True)
    return write_study(folder, stations=stations, models=["climatology"], seeds=seeds)


def job_in(folder):
    job = JobFolder(folder)
    job.own.mkdir(parents=True)
    job.register()
    return job


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    sweep_here(study_in(folder))
    return folder / "out"


@pytest.fixture
def job(swept, tmp_path):
    return job_in(shutil.copytree(swept, tmp_path / "head"))


@pytest.fixture
def out(tmp_path):
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


def pull(job, out, progress=None):
    """The number of runs that were sent."""
    archive = out.with_suffix(".zip")
    pack(job, read_receipt(out), archive)
    with archive.open("rb") as file:
        unpack(file, out, progress)
    with zipfile.ZipFile(archive) as opened:
        return sum(name.endswith("model.json") for name in opened.namelist())


def journal(folder):
    return (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)


def test_a_pull_equals_the_heads_folder_and_the_next_brings_only_new_runs(job, out, tmp_path):
    assert (pull(job, out), pull(job, out)) == (4, 0)
    sweep_here(study_in(tmp_path / "more", seeds=3), job.sweep)
    assert pull(job, out) == 2
    there = {k: v for k, v in snapshot(job.sweep).items() if not k.startswith("job/")}
    assert snapshot(out) == there | {"pulled.json": (out / "pulled.json").read_bytes()}


def test_a_job_that_died_mid_line_gives_a_folder_that_a_sweep_finishes(job, out, swept, tmp_path):
    lines = journal(job.sweep)
    (job.sweep / "journal.jsonl").write_bytes(b"".join(lines[:3]) + lines[3][:50])
    (job.sweep / "results.parquet").unlink()
    (job.sweep / json.loads(lines[1])["row"]["folder"] / "predictions.parquet").write_text("torn")
    assert pull(job, out) == 2
    sweep_here(study_in(tmp_path / "study"), out)
    assert substance(out) == substance(swept)


def test_runs_that_replace_those_a_crash_lost_are_not_skipped(job, out, swept):
    header, *lines = journal(job.sweep)
    (job.sweep / "journal.jsonl").write_bytes(b"".join([header, *lines[:2]]))
    pull(job, out)
    (job.sweep / "journal.jsonl").write_bytes(b"".join([header, *reversed(lines)]))
    pull(job, out)
    assert substance(out) == substance(swept)
    assert len(journal(out)) == 5


def test_runs_done_at_home_are_kept(job, out, tmp_path):
    pull(job, out)
    sweep_here(study_in(tmp_path / "study", seeds=3), out)
    before = snapshot(out)
    sweep_here(tmp_path / "study/study.toml", job.sweep)
    pull(job, out)
    assert [name for name, content in snapshot(out).items() if before[name] != content] == [
        "pulled.json"
    ]


def test_a_run_done_at_home_on_other_data_is_not_replaced(job, out, tmp_path):
    pull(job, out)
    sweep_here(study_in(tmp_path / "here", 1, {"c": station(1)}), out)
    sweep_here(study_in(tmp_path / "there", 1, {"c": station(2)}), job.sweep)
    before = substance(out)
    with pytest.raises(InputError, match=re.escape(str(out / "runs/c"))):
        pull(job, out)
    assert substance(out) == before


@pytest.mark.parametrize("lost", ["**/predictions.parquet", "journal.jsonl"])
def test_what_was_deleted_at_home_comes_again(job, out, swept, lost):
    pull(job, out)
    next(out.glob(lost)).unlink()
    pull(job, out)
    assert substance(out) == substance(swept)
    assert journal(out) == journal(swept)


def test_failures_are_listed_for_as_long_as_the_study_asks_for_them(job, out, tmp_path):
    stations = {"a": station(1), "short": synthetic_station(3, 2000, 2001)}
    for study in (study_in(tmp_path / "with", 1, stations), study_in(tmp_path / "without")):
        table = sweep_here(study, job.sweep)
        pull(job, out)
        assert substance(out) == substance(job.sweep)
        assert ("failed" in table["status"].to_pylist()) == (study.parent.name == "with")


def test_another_sweep_is_never_overwritten(job, out, swept, tmp_path):
    with pytest.raises(InputError, match=re.escape(str(swept))):
        read_receipt(swept)
    pull(job, out)
    before = snapshot(out)
    with pytest.raises(InputError, match=re.escape(str(out))):
        pull(job_in(shutil.copytree(swept, tmp_path / "namesake")), out)
    assert snapshot(out) == before


def test_a_job_with_no_runs_yet_gives_an_empty_table(out, tmp_path):
    assert pull(job_in(tmp_path / "new"), out) == 0
    assert substance(out)["results.parquet"].num_rows == 0


def test_a_run_cannot_be_written_outside_the_folder(job, out, tmp_path):
    archive = tmp_path / "archive.zip"
    pack(job, read_receipt(out), archive)
    with zipfile.ZipFile(archive) as honest, zipfile.ZipFile(tmp_path / "bad.zip", "w") as bad:
        for name in honest.namelist():
            content = honest.read(name).replace(b'"runs/a/', b'"runs/../../strayed/')
            bad.writestr(name.replace("runs/a/", "runs/../../strayed/"), content)
    with (tmp_path / "bad.zip").open("rb") as file:
        unpack(file, out)
    assert not (tmp_path / "strayed").exists()
    assert [path.name for path in (out / "runs").iterdir()] == ["b"]


def test_a_damaged_archive_is_named(job, out, tmp_path):
    archive = tmp_path / "archive.zip"
    pack(job, read_receipt(out), archive)
    archive.write_bytes(archive.read_bytes().replace(b"PAR1", b"PAR2", 1))
    with archive.open("rb") as file, pytest.raises(ClusterError, match="CRC"):
        unpack(file, out)
    assert pull(job, out) == 4


def test_what_a_failed_run_printed_comes_too(job, out):
    entry, folder = next(read_journal(job.sweep)), "runs/failed/seed-9"
    row = entry["row"] | {"folder": folder, "seed": 9, "status": "failed", "error": "No."}
    (job.sweep / folder).mkdir(parents=True)
    (job.sweep / folder / "output.txt").write_text("why")
    with (job.sweep / "journal.jsonl").open("ab") as file:
        file.write(journal_line(entry | {"row": row, "sizes": {"output.txt": 3}}))
    pull(job, out)
    assert (out / folder / "output.txt").read_text() == "why"


def test_a_damaged_line_on_the_head_is_named(job, out):
    header, first, *rest = journal(job.sweep)
    lines = [header, first.replace(b'"seed":1', b'"seed":7'), *rest]
    (job.sweep / "journal.jsonl").write_bytes(b"".join(lines))
    assert pull(job, out, heard := Listener()) == len(rest)
    assert any("line 2" in note for note in heard.notes)


def test_a_run_whose_later_line_is_damaged_here_is_pulled_again(job, out):
    header, first, *rest = journal(job.sweep)
    entry = next(read_journal(job.sweep))
    failure = entry | {"row": entry["row"] | {"status": "failed", "error": "No."}, "sizes": {}}
    lines = [header, journal_line(failure), *rest, first]
    (job.sweep / "journal.jsonl").write_bytes(b"".join(lines))
    pull(job, out)
    *before, last = journal(out)
    (out / "journal.jsonl").write_bytes(b"".join([*before, last.replace(b'"seed":1', b'"seed":7')]))
    assert [*read_journal(out)][-1]["row"] != entry["row"]
    pull(job, out)
    assert [*read_journal(out)][-1]["row"] == entry["row"]
