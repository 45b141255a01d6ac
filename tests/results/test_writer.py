"""Runs that are written by another process, and what its end or the driver's does to them."""

import errno
import os
import resource
import signal
import subprocess
import sys
from contextlib import closing

import pyarrow.parquet as pq
import pytest

from evoray.results import writer as module
from evoray.results.journal import journal_line, read_journal
from evoray.results.writer import Writer, WriterProcess
from evoray.runtime.errors import EvorayError
from evoray.storage.folders import locked
from tests.cluster.waiting import wait_until
from tests.results.test_journal import entry
from tests.studies.specimens import snapshot

KILLED_DRIVER = """
import os, pathlib, signal, sys
from evoray.results.writer import WriterProcess
from evoray.storage.folders import locked
from tests.results.test_writer import run

with locked(folder := pathlib.Path(sys.argv[1])):
    writer = WriterProcess(folder, [], bool)
    for seed in range(20):
        writer.add(*run(seed))
    os.killpg(0, signal.SIGKILL)
"""


def run(seed, status="ok", **files):
    content = entry(seed)
    content["row"]["status"] = status
    files = {f"{name}.txt": each for name, each in files.items()}
    return content["row"]["folder"], files, journal_line(content)


def test_a_failed_runs_output_stays_until_it_is_redone(tmp_path):
    with closing(Writer(tmp_path, [], bool)) as writer:
        writer.add(*run(1, "failed", output=b"oh"))
        assert snapshot(tmp_path / "runs") == {"seed-1/output.txt": b"oh"}
        writer.add(*run(1, model=b"m"))
        assert snapshot(tmp_path / "runs") == {"seed-1/model.txt": b"m"}


def test_a_new_runs_folder_is_whole_or_absent(tmp_path):
    (left := tmp_path / "runs" / ".seed-1.evoray-draft-folder").mkdir(parents=True)
    (left / "output.txt").write_text("of a killed writer")
    with closing(Writer(tmp_path, [], bool)) as writer:
        writer.add(*run(1, model=b"m"))
        with pytest.raises(OSError, match="seed-2/no/such"):
            writer.add(*run(2, model=b"m", **{"no/such": b""}))
    assert [*(tmp_path / "runs").rglob("*")] == [
        tmp_path / "runs/seed-1",
        tmp_path / "runs/seed-1/model.txt",
    ]


@pytest.mark.full
def test_a_process_writes_the_same_files_and_table(tmp_path):
    tables = []
    for kind in (Writer, WriterProcess):
        (folder := tmp_path / kind.__name__).mkdir()
        with closing(Writer(folder, [], bool)) as earlier:
            earlier.add(*run(1, "failed"))
            earlier.add(*run(2, "failed"))
        with closing(kind(folder, ["depth"], lambda name: name[-1] in "13")) as writer:
            writer.add(*run(4, "failed"))
            writer.add(*run(3, model=bytes(3 << 20)))
            tables.append(writer.tabulate())
    assert tables[0].equals(tables[1], check_metadata=True)
    assert tables[0]["seed"].to_pylist() == [1, 3]
    assert snapshot(tmp_path / "Writer") == snapshot(tmp_path / "WriterProcess")


@pytest.mark.full
def test_what_a_killed_driver_sent_is_stored_before_the_next_has_the_lock(tmp_path, pytestconfig):
    command = [sys.executable, "-c", KILLED_DRIVER, tmp_path]
    ended = subprocess.run(command, cwd=pytestconfig.rootpath, start_new_session=True, check=False)
    assert ended.returncode == -signal.SIGKILL
    with locked(tmp_path):
        assert pq.read_table(tmp_path / "results.parquet").num_rows == 20
        assert sorted(snapshot(tmp_path)) == ["journal.jsonl", "results.parquet"]


@pytest.mark.full
def test_a_file_that_cannot_be_written_is_named_in_the_driver(tmp_path):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 16, before[1]))
    try:
        writer = WriterProcess(tmp_path, [], bool)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    with pytest.raises(OSError, match=r"seed-2/model\.txt") as raised, closing(writer):
        writer.add(*run(1))
        for seed in range(2, 100):  # more than the pipe holds
            writer.add(*run(seed, model=bytes(1 << 17)))
    assert raised.value.errno == errno.EFBIG
    assert len(list(read_journal(tmp_path))) == 1


@pytest.mark.full
def test_a_killed_writer_is_an_error_and_a_terminated_one_goes_on(tmp_path):
    with closing(writer := WriterProcess(tmp_path, [], bool)):
        writer.tabulate()
        os.kill(writer._process.pid, signal.SIGTERM)
        writer.add(*run(1))
        assert writer.tabulate().num_rows == 1
        os.kill(writer._process.pid, signal.SIGKILL)
        with pytest.raises(EvorayError, match="signal 9"):
            writer.tabulate()


@pytest.mark.full
def test_a_table_in_mid_sweep_does_not_pass_for_a_complete_one(tmp_path, monkeypatch):
    hurried = "import evoray.results.writer as w; w._TABLE_SECONDS = -1"
    monkeypatch.setattr(module, "_PROGRAM", hurried + module._PROGRAM)
    table, journal = tmp_path / "results.parquet", tmp_path / "journal.jsonl"
    with closing(WriterProcess(tmp_path, [], bool)) as writer:
        writer.add(*run(1))
        wait_until(table.exists, "a table")
        wait_until(lambda: table.stat().st_mtime < journal.stat().st_mtime, "an older table")
        assert pq.read_table(table).num_rows == 1
