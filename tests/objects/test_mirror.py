"""A mirror's format and its rules, with a folder in place of the store."""

import shutil
import zipfile
from pathlib import Path

import pytest

from evoray.engine import InputError
from evoray.results import mirror as mirror_module
from evoray.results.journal import journal_line
from evoray.results.mirror import Mirror, OtherSweepError, local_copy
from evoray.studies import Progress, compare, report
from evoray.studies.sweeps.mirroring import restore
from evoray.studies.sweeps.study import read_study
from tests.studies.specimens import snapshot, substance
from tests.studies.sweeps.test_next_night import night, record, study

ADDRESS = "s3://bucket/m"
FIXTURES = Path(__file__).parents[1] / "fixtures"

pytestmark = pytest.mark.usefixtures("bucket")


def begun(folder):
    folder.mkdir()
    (folder / "planned.json").write_text("{}")
    (folder / "journal.jsonl").write_text('{"format":"evoray.journal","format_version":1}\n')
    return folder


def add_run(folder, place, **files):
    (folder / place).mkdir(parents=True, exist_ok=True)
    files = {f"{name}.txt": text for name, text in files.items()}
    for name, text in files.items():
        (folder / place / name).write_text(text)
    entry = {
        "row": dict.fromkeys(["station", "model", "seed", "train", "test", "status"]),
        "identity": dict.fromkeys(["model", "code", "data", "settings"]),
        "sizes": {name: len(text) for name, text in files.items()},
    }
    entry["row"]["folder"] = place
    with (folder / "journal.jsonl").open("ab") as journal:
        journal.write(journal_line(entry))


def in_step(folder):
    mirror = Mirror(ADDRESS, folder)
    mirror.mark()
    mirror.download(mirror.lacking())
    while mirror.upload():
        pass
    return mirror


def mirrored():
    with local_copy(ADDRESS) as copy:
        return snapshot(copy)


def test_a_redone_run_supersedes_and_a_folder_that_is_behind_catches_up(tmp_path):
    add_run(first := begun(tmp_path / "first"), "runs/a", output="failed", model="old")
    in_step(first)
    second = shutil.copytree(first, tmp_path / "second")
    add_run(first, "runs/a", model="new")
    (first / "runs/a/output.txt").unlink()
    in_step(first)
    assert mirrored() == snapshot(first)
    # A power cut has left half a line.
    (second / "journal.jsonl").write_bytes((first / "journal.jsonl").read_bytes()[:-20])
    in_step(second)
    assert snapshot(second) == snapshot(first)


def test_a_run_that_is_redone_while_it_is_packed_is_packed_again(tmp_path, monkeypatch):
    add_run(folder := begun(tmp_path / "out"), "runs/a", model="old")
    redone, pack_run = ["new"], mirror_module.pack_run

    def pack_and_redo(*arguments):
        pack_run(*arguments)
        if redone:
            (folder / "runs/a/model.txt").rename(tmp_path / "replaced")
            add_run(folder, "runs/a", model=redone.pop())

    monkeypatch.setattr(mirror_module, "pack_run", pack_and_redo)
    in_step(folder)
    assert mirrored() == snapshot(folder)


@pytest.mark.full
def test_a_mirror_follows_the_redoing_of_stale_runs(tmp_path):
    night(out := tmp_path / "out", record())
    in_step(out)
    behind = shutil.copytree(out, tmp_path / "behind")
    night(out, revised := record(revised="2012-06-01"), redo_stale=True)
    in_step(out)
    (empty := tmp_path / "empty").mkdir()
    night(fresh := tmp_path / "fresh", revised)
    for folder in behind, empty:
        restore(read_study(study(revised, mirror=ADDRESS)), folder, Progress())
        assert night(folder, revised) == []
        assert substance(folder) == substance(fresh)


@pytest.mark.parametrize("unseen", [False, True])
def test_of_two_writers_one_is_refused(tmp_path, monkeypatch, unseen):
    add_run(first := begun(tmp_path / "first"), "runs/a", model="both")
    one = in_step(first)
    two = in_step(second := shutil.copytree(first, tmp_path / "second"))
    for name in "bc":
        add_run(first, f"runs/{name}", model="first")
        one.upload()
    add_run(second, "runs/b", model="another")
    if unseen:  # it looked before the first one wrote
        answers = [[]]
        look = two._numbered
        monkeypatch.setattr(two, "_numbered", lambda n: answers.pop() if answers else look(n))
    with pytest.raises(OtherSweepError):
        two.upload()
    before = snapshot(second)
    with pytest.raises(OtherSweepError):
        in_step(second)
    assert (mirrored(), snapshot(second)) == (snapshot(first), before)


def test_a_damaged_segment_is_named_and_sent_again_once_deleted(tmp_path, bucket):
    folder = begun(tmp_path / "out")
    for name in "abc":
        add_run(folder, f"runs/{name}", model=name)
        in_step(folder)
    (segment,) = bucket.glob("m/segments/*2/*.zip")
    with zipfile.ZipFile(segment, "w") as archive:
        archive.writestr("journal.jsonl", "changed\n")
    with pytest.raises(InputError, match=f"{segment.name} is damaged"):
        mirrored()
    segment.unlink()
    in_step(folder)
    assert mirrored() == snapshot(folder)


@pytest.mark.parametrize("place", ["runs/../../outside", "{tmp}/outside", "outside"])
def test_a_run_outside_the_runs_is_refused(tmp_path, place):
    add_run(folder := begun(tmp_path / "out"), place.format(tmp=tmp_path))
    in_step(folder)
    (new := tmp_path / "new").mkdir()
    with pytest.raises(InputError, match="outside the folder runs"):
        in_step(new)
    assert not list(new.iterdir())


def test_a_segment_stays_in_its_folder_and_its_limit(tmp_path, monkeypatch):
    files = {"model": "x" * 100_000, "../../../outside": "x"}
    add_run(folder := begun(tmp_path / "out"), "runs/a", **files)

    def pack_all(archive, _, entry, __):
        for name in entry["sizes"]:
            archive.writestr(f"runs/a/{name}", (folder / "runs/a" / name).read_bytes())

    monkeypatch.setattr(mirror_module, "pack_run", pack_all)
    in_step(folder)
    (tmp_path / "outside.txt").unlink()
    (new := tmp_path / "new").mkdir()
    in_step(new)
    assert (new / "runs/a/model.txt").exists()
    assert not (tmp_path / "outside.txt").exists()
    monkeypatch.setattr(mirror_module, "_MOST_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacks to too much"):
        mirrored()


@pytest.fixture
def stored(bucket):
    """`fixtures/mirror` stands for what users have stored, so its files are never made again."""
    return shutil.copytree(FIXTURES / "mirror", bucket / "m")


def test_the_stored_format_opens(stored):
    local = snapshot(FIXTURES / "v1/sweep")
    del local["results.parquet"]
    assert mirrored() == local


@pytest.mark.full
def test_a_mirror_compares_and_reports_as_its_folder(stored, tmp_path):
    local = FIXTURES / "v1/sweep"
    assert compare(ADDRESS).as_json() == compare(local).as_json() | {"source": ADDRESS}
    assert report(ADDRESS, tmp_path / "a.html").answer == report(local, tmp_path / "b.html").answer


def test_another_study_is_refused_and_leaves_both_places_alone(stored, tmp_path):
    shutil.copy(FIXTURES / "v1/synthetic.csv", tmp_path / "other.csv")
    keys = {"data": str(tmp_path / "other.csv"), "models": ["climatology"], "mirror": ADDRESS}
    keys["test"], before = "2011", snapshot(stored)
    (out := tmp_path / "out").mkdir()
    with pytest.raises(InputError, match=f"^{ADDRESS} holds another sweep"):
        restore(read_study(keys), out, Progress())
    assert (snapshot(stored), list(out.iterdir())) == (before, [])
