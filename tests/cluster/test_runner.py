"""Tasks in a child process, without a cluster: how they end, and what their chunks hand back."""

import os
import signal
import socket
import struct
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from evoray.cluster.driver import import_ray
from evoray.cluster.pool import batch, chunk
from evoray.cluster.pool.deaths import Loss, TimeLimitError
from evoray.cluster.pool.local import stream_in_child
from evoray.cluster.pool.monitor import Monitor
from evoray.cluster.pool.pool import stream_of
from evoray.cluster.pool.runner import Runner
from tests.cluster.processes import needs_proc, process
from tests.cluster.waiting import wait_until

pytestmark = [needs_proc, pytest.mark.full]


@pytest.fixture(scope="module")
def runner():
    import_ray()
    with closing(Runner(None)) as runner:
        yield runner


def call(_, __, function):
    return function()


def results(runner, limit, *functions):
    tasks = [(number, None, function) for number, function in enumerate(functions)]
    found = dict(stream_in_child(runner, call, tasks, Monitor(limit)))
    return [found[number] for number in range(len(functions))]


def exit_at_once():
    os._exit(7)


def import_slowly():
    sys.path.append(os.environ["SLOW_FOLDER"])
    return __import__("slow").__name__


def hang_with_a_child():
    print(subprocess.Popen(["sleep", "600"]).pid)
    time.sleep(600)


def test_importing_is_off_the_clock(runner, tmp_path, monkeypatch):
    monkeypatch.setenv("SLOW_FOLDER", str(tmp_path))
    (tmp_path / "slow.py").write_text("import time; time.sleep(1.5)")
    runner.close()
    assert results(runner, 1, import_slowly) == ["slow"]


def test_a_crash_is_charged_to_its_task_alone(runner, monkeypatch):
    monkeypatch.setattr(batch, "ATTEMPTS", 1)
    first, second, exited, third, aborted = results(
        runner, None, int, int, exit_at_once, int, os.abort
    )
    assert first == second == third == 0
    assert "status 7" in str(exited) and "SIGABRT" in str(aborted)


def test_an_overstay_runs_once_and_ends_what_it_started(runner):
    class Reader(Monitor):
        def printed(self, key, output):
            started.append(int(output))

    started = []
    [(_, error)] = stream_in_child(runner, call, [(0, None, hang_with_a_child)], Reader(1))
    assert isinstance(error, TimeLimitError) and "time.sleep(600)" in error.__notes__[0]
    [pid] = started
    wait_until(lambda: process(pid) is None, "the task's own child to end")


def test_a_frozen_child_is_replaced(runner):
    [pid] = results(runner, None, os.getpid)
    with socket.socket(fileno=os.dup(runner._child._socket.fileno())) as same:
        waits = same.getsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.calcsize("ll"))
        assert struct.unpack("ll", waits)[0] > 0
        same.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("ll", 0, 100_000))
    os.kill(pid, signal.SIGSTOP)
    tasks = [(0, bytes(10 << 20), os.getpid)]
    [(_, other)] = stream_in_child(runner, call, tasks, Monitor())
    assert isinstance(other, int) and other != pid and process(pid) is None


def test_a_child_holds_one_copy_of_its_table(runner):
    def megabytes(*_):
        return (
            int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") >> 20
        )

    def held(size):
        [(_, found)] = stream_in_child(runner, megabytes, [(0, bytes(size), None)], Monitor())
        return found

    before = held(0)
    assert 50 < held(64 << 20) - before < 96


def quick_stream(functions):
    """A stream that expects its tasks to take no time, so that they share a chunk."""
    (monitor := Monitor()).record(None, 0.0)
    return stream_of(call, [(n, None, function) for n, function in enumerate(functions)], monitor)


def test_a_hung_task_holds_up_neither_the_results_before_it_nor_the_tasks_after(
    runner, monkeypatch
):
    results(runner, None, int)
    monkeypatch.setattr(chunk, "REPORT_SECONDS", 1)
    stream = quick_stream([int, hang_with_a_child, int, int])
    sent = stream.next_call(actors=1)
    assert not sent.receive(runner.start(*sent.request()[1]))
    parts = stream.finished, stream.running, stream.pending
    assert [[task.key for task in part] for part in parts] == [[0], [1], [2, 3]]
    stream.abandoned = True
    assert sent.receive(getattr(runner, sent.request()[0])())


def test_a_lost_chunk_is_charged_to_no_task_and_comes_again_singly(runner):
    stream = quick_stream([int] * 3)
    stream.next_call(actors=1).record_loss(Loss("the node was lost"))
    again = [stream.next_call(actors=1).tasks for _ in range(3)]
    assert [(task.key, task.losses) for [task] in again] == [(0, 0), (1, 0), (2, 0)]
