"""A job's log, its status file and its place in the queue. No Ray runs here."""

import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

from evoray.cluster.jobs import queue
from evoray.runtime.progress import SlowRun
from evoray.studies.jobs import status as job_status
from evoray.studies.jobs.log import JobLog
from evoray.studies.jobs.status import StatusFile
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until

HOLDER = """
import pathlib, sys
from evoray.cluster.jobs.queue import in_turn
import evoray.studies.jobs.program
with in_turn(pathlib.Path(sys.argv[1]), "first", print):
    print(*sorted({"numba", "numpy", "pyarrow", "ray"} & set(sys.modules)), flush=True)
    sys.stdin.read()
"""


def test_a_long_sweep_has_a_short_log_and_writes_its_status_seldom(tmp_path, monkeypatch):
    text, written = io.StringIO(), []
    monkeypatch.setattr(job_status, "write_atomically", lambda _, data: written.append(data))
    log = JobLog(StatusFile("night", tmp_path / "status.json"), text)
    for done in range(2101):
        log.advance(done, 2100, "run", "1,000 failed")
        if done == 5:
            log.note("Finished.")
    log.end("stopped")
    assert text.getvalue().count("\n") < 110
    found = [(each["state"], each["done"], each["failed"]) for each in map(json.loads, written)]
    assert found == [("running", 0, 1000), ("stopped", 2100, 1000)]


def test_the_file_catches_up_with_a_sweep_that_has_stalled(tmp_path, monkeypatch):
    def stored():
        return json.loads((tmp_path / "status.json").read_bytes())

    monkeypatch.setattr(job_status, "_WRITE_SECONDS", 0.01)
    with StatusFile("night", tmp_path / "missing/status.json", tmp_path / "status.json") as status:
        log = JobLog(status)
        for done in range(3):
            log.advance(done, 9, "run", "0 failed")
        log.slow_runs([SlowRun("runs/a", 60.45, 2.0)])
        wait_until(lambda: any(r["seconds"] > 60 for r in stored()["slow_runs"]), "a longer time")
        assert (stored()["done"], stored()["note"]) == (2, None)


def test_turns_come_in_order_after_a_kill_and_waiting_loads_nothing_large(tmp_path, monkeypatch):
    def take_turn(name):
        with queue.in_turn(tmp_path, name, ahead.put):
            order.append(name)

    monkeypatch.setattr(queue, "POLL_SECONDS", 0.01)
    ahead, order, names = SimpleQueue(), [], [f"job-{k}" for k in range(11, 0, -1)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        ThreadPoolExecutor(len(names)) as threads,
        subprocess.Popen([sys.executable, "-P", "-c", HOLDER, tmp_path], **pipes) as first,
    ):
        assert first.stdout.readline() == b"\n"
        for k, name in enumerate(names):
            threads.submit(take_turn, name)
            assert ahead.get(timeout=PATIENCE_SECONDS) == ["first", *names[:k]]
        assert order == []
        first.kill()
    assert order == names
