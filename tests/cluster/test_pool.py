"""Both kinds of pool, on one private cluster of two CPUs. Pools are shared: actors start slowly."""

import ctypes
import itertools
import os
import signal
import sys
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from evoray.cluster import ClusterError, connect
from evoray.cluster.pool import supervisor
from evoray.cluster.pool.batch import ATTEMPTS
from evoray.cluster.pool.chunk import CHUNK_TASKS
from evoray.runtime.errors import InputError
from evoray.runtime.options import command_line, option
from tests.cluster.processes import needs_proc, process
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until

pytestmark = needs_proc

TABLE = pa.table({"rain": np.arange(100_000, dtype=np.float32)})


@pytest.fixture(scope="module")
def cluster():
    with pytest.MonkeyPatch.context() as patch, connect(workers=2) as cluster:
        patch.setattr(supervisor, "PLACEMENT_SECONDS", PATIENCE_SECONDS)
        patch.setattr(supervisor, "NODE_POLL_SECONDS", 0.1)
        yield cluster


def backing_file(table):
    """The file whose mapping holds the table's numbers, and their sum."""
    column = table["rain"].chunk(0).to_numpy(zero_copy_only=True)
    for line in Path("/proc/self/maps").read_text().splitlines():
        start, end = (int(bound, 16) for bound in line.split()[0].split("-"))
        if start <= column.ctypes.data < end:
            return line, column.sum(dtype=float)
    raise AssertionError("the column is nowhere")


def assert_in_place(found):
    mapping, total = found
    assert "plasma" in mapping
    assert total == sum(range(100_000))


def die(counter, times):
    """Kill this process, unless that has been done `times` already."""
    deaths = counter.stat().st_size if counter.exists() else 0
    if deaths < times:
        counter.write_text("x" * (deaths + 1))
        os.kill(os.getpid(), signal.SIGKILL)


def meet(folder, count):
    """Return this process's id, once `count` processes have come here."""
    (folder / str(os.getpid())).touch()
    wait_until(lambda: len(list(folder.iterdir())) >= count)
    return os.getpid()


def divide(number):
    return 6 // number


def assert_shows_divide(error):
    line = divide.__code__.co_firstlineno + 1
    assert f'{Path(__file__).name}", line {line}, in divide' in error.__notes__[0]


def plain(payloads):
    return ((payload, None, payload) for payload in payloads)


class TwoArgumentError(Exception):
    """Pickle cannot rebuild this one."""

    def __init__(self, station, year):
        super().__init__(f"{station} lacks {year}")


class Unloadable:
    def __reduce__(self):
        return divide, (0,)


class TestMap:
    @pytest.fixture(scope="class")
    @staticmethod
    def pool(cluster):
        with cluster.actors(lambda table: table, TABLE) as pool:
            yield pool

    def test_there_is_one_actor_a_core_with_one_thread(self, cluster, pool, tmp_path):
        assert cluster.cores == pool.size == 2
        assert len(set(pool.map(lambda *_: meet(tmp_path, 2), range(2)))) == 2
        assert pool.map(lambda _, name: os.environ[name], ["OMP_NUM_THREADS"]) == ["1"]

    def test_actors_read_the_table_in_place(self, pool):
        for found in pool.map(lambda table, _: backing_file(table), range(2)):
            assert_in_place(found)

    def test_results_keep_their_order_when_the_first_ends_last(self, pool, tmp_path):
        def square(_, number):
            if number == 0:
                wait_until((tmp_path / "9").exists)
            (tmp_path / str(number)).touch()
            return number**2

        assert pool.map(square, range(10)) == [number**2 for number in range(10)]
        assert pool.map(square, []) == []

    def test_an_exception_comes_back_as_itself_with_its_file_and_line(self, pool):
        with pytest.raises(ZeroDivisionError) as caught:
            pool.map(lambda _, number: divide(number), [1, 0, 2])
        assert_shows_divide(caught.value)

    def test_actors_spell_options_as_the_caller_does(self, pool):
        with command_line():
            assert pool.map(lambda _, name: option(name), ["out"]) == ["--out"]
        assert pool.map(lambda _, name: option(name), ["out"]) == ["`out`"]

    def test_what_a_failed_map_left_running_does_not_reach_the_next(self, pool, tmp_path):
        gate = tmp_path / "gate"
        with pytest.raises(ZeroDivisionError):
            pool.map(lambda _, number: divide(number) and wait_until(gate.exists), [1, 0])
        gate.touch()
        assert pool.map(lambda _, number: -number, range(50)) == [-n for n in range(50)]

    def test_a_killed_actor_is_rebuilt_and_its_payload_runs_again(self, pool, tmp_path):
        def survive(table, number):
            if number == 2:
                die(tmp_path / "counter", times=1)
            return len(table) + number

        assert pool.map(survive, range(5)) == [len(TABLE) + number for number in range(5)]
        assert (tmp_path / "counter").read_text() == "x"
        (tmp_path / "both").mkdir()
        assert len(set(pool.map(lambda *_: meet(tmp_path / "both", 2), range(2)))) == 2

    def test_a_pool_that_finds_no_free_cpu_says_so(self, cluster, pool, monkeypatch):
        monkeypatch.setattr(supervisor, "PLACEMENT_SECONDS", 0)
        with pytest.raises(ClusterError, match="0 of 1"):
            cluster.actors(id, None, count=1).__enter__()
        with pytest.raises(ClusterError, match="CPU"):
            cluster.workers(dict).__enter__()


class TestStream:
    @pytest.fixture(scope="class")
    @staticmethod
    def pool(cluster):
        with cluster.workers(lambda: "state") as pool:
            yield pool

    def test_a_task_gets_the_state_its_table_and_its_payload(self, cluster, pool):
        local_key = threading.Lock()
        tasks = [(local_key, cluster.put(pa.table({"a": [7]})), 1), ("bare", None, 2)]
        assert dict(pool.stream(lambda *arguments: arguments, tasks)) == {
            local_key: ("state", pa.table({"a": [7]}), 1),
            "bare": ("state", None, 2),
        }
        assert list(pool.stream(print, [])) == []

    def test_a_table_is_freed_with_its_reference(self, cluster, pool):
        from ray._private.worker import global_worker

        reference = cluster.put(TABLE)
        name = reference.hex().encode()
        tasks = itertools.chain(iter([(0, reference, None)]), plain(itertools.count(1)))
        results = pool.stream(lambda _, table, __: table and len(table), tasks)
        assert next(found for key, found in results if key == 0) == len(TABLE)

        held = global_worker.core_worker.get_all_reference_counts
        assert name in held()
        del reference
        wait_until(lambda: next(results) and name not in held(), "the table to be freed")
        assert name not in held()

    def test_results_come_as_they_finish(self, pool, tmp_path):
        gate = tmp_path / "gate"
        (tmp_path / "both").mkdir()
        pool.map(lambda *_: meet(tmp_path / "both", 2), range(2))
        results = pool.stream(lambda _, __, n: n or wait_until(gate.exists), plain([0, 1]))
        assert next(results) == (1, 1)
        gate.touch()
        assert list(results) == [(0, True)]

    def test_tasks_are_read_lazily_and_each_is_answered_once(self, pool):
        numbers = iter(range(500))
        answered = []
        for key, result in pool.stream(lambda _, __, number: -number, plain(numbers)):
            pulled = 500 - numbers.__length_hint__()
            assert pulled - len(answered) <= 4 * CHUNK_TASKS * pool.size
            assert result == -key
            answered.append(key)
        assert sorted(answered) == list(range(500))

    def test_an_exception_is_its_tasks_result(self, pool):
        results = dict(pool.stream(lambda _, __, number: divide(number), plain(range(4))))
        error = results.pop(0)
        assert isinstance(error, ZeroDivisionError)
        assert_shows_divide(error)
        assert results == {1: 6, 2: 3, 3: 2}

    def test_awkward_failures_are_results_too_and_cost_no_actor(self, pool):
        def two_arguments():
            raise TwoArgumentError("akron", 2003)

        cases = {
            "two_arguments": two_arguments,
            "exit": sys.exit,
            "lock": threading.Lock,
            "load": Unloadable,
        }
        results = dict(pool.stream(lambda _, __, name: cases[name](), plain(cases)))
        assert isinstance(results["two_arguments"], TwoArgumentError)
        assert str(results["two_arguments"]) == "akron lacks 2003"
        assert isinstance(results["exit"], ClusterError)
        assert "SystemExit" in str(results["exit"])
        assert "pickle" in str(results["lock"])
        assert "by zero" in str(results["load"])
        assert [name for name, error in results.items() if isinstance(error, ClusterError)] == [
            "exit"
        ]

    @pytest.mark.full
    def test_no_task_waits_behind_one_that_hangs(self, pool, tmp_path):
        gate, answered = tmp_path / "gate", set()
        for key, _ in pool.stream(
            lambda _, __, n: n == 99 and wait_until(gate.exists), plain(range(200))
        ):
            assert (key == 99) == gate.exists()
            answered.add(key)
            if len(answered) == 199:
                gate.touch()
        assert len(answered) == 200

    @pytest.mark.full
    def test_a_task_that_keeps_killing_its_worker_fails_alone(self, pool, tmp_path):
        def work(_, __, number):
            die(tmp_path / str(number), times={3: 99, 6: 1}.get(number, 0))
            return number

        results = dict(pool.stream(work, plain(range(12))))
        error = results.pop(3)
        assert isinstance(error, ClusterError)
        assert f"{ATTEMPTS} times" in str(error)
        assert "SIGKILL" in str(error)
        assert len((tmp_path / "3").read_text()) == ATTEMPTS
        assert results == {number: number for number in range(12) if number != 3}

    def test_a_signal_referencer_can_end_the_wait(self, pool, tmp_path):
        gate, driver = tmp_path / "gate", os.getpid()

        def work(*_):
            os.kill(driver, signal.SIGUSR1)
            wait_until(gate.exists)
            gate.unlink()

        def stop(*_):
            raise InterruptedError

        before = signal.signal(signal.SIGUSR1, stop)
        try:
            with pytest.raises(InterruptedError):
                next(pool.stream(work, plain([0])))
        finally:
            signal.signal(signal.SIGUSR1, before)
            gate.touch()


class TestOpeningAndClosing:
    def test_more_actors_than_cores_is_bad_input(self, cluster):
        with pytest.raises(InputError, match=r"3 actors.* 2 CPUs"):
            cluster.actors(id, None, count=3).__enter__()

    @pytest.mark.full
    def test_a_failed_build_is_raised_on_entering(self, cluster, caplog):
        with pytest.raises(ZeroDivisionError) as caught:
            cluster.actors(lambda _: divide(0), None, count=1).__enter__()
        assert_shows_divide(caught.value)
        with pytest.raises(ZeroDivisionError):
            cluster.workers(lambda: divide(0)).__enter__()
        assert not caplog.records

    @pytest.mark.full
    def test_a_build_that_crashes_names_its_signal_and_line(self, cluster, monkeypatch):
        monkeypatch.setattr(supervisor, "ATTEMPTS", 1)
        with pytest.raises(ClusterError, match="SIGSEGV") as caught:
            cluster.actors(lambda _: ctypes.string_at(0), None, count=1).__enter__()
        assert "ctypes.string_at(0)" in caught.value.__notes__[0]

    @pytest.mark.full
    def test_closing_ends_the_actors(self, cluster):
        with cluster.actors(lambda _: os.getpid(), None, count=1) as pool:
            actor = process(*pool.map(lambda pid, _: pid, [None]))
            assert actor.alive
        wait_until(lambda: not actor.alive, "the actor to end")
        with pytest.raises(ClusterError, match="closed"):
            pool.map(print, [None])

    @pytest.mark.full
    def test_a_search_on_two_actors_equals_one_in_process(self, cluster, tmp_path):
        # Imported here, since every actor of the other tests imports this module.
        from tests.studies.specimens import substance, tiny_run

        tiny_run(tmp_path / "here", settings={"population": 80})
        tiny_run(tmp_path / "ray", settings={"population": 80}, workers=2)
        assert substance(tmp_path / "ray") == substance(tmp_path / "here")

    def test_connecting_again_uses_the_same_cluster_and_leaves_it(self, cluster):
        with connect(workers=1) as inner:
            assert inner.cores == 2
        assert cluster.cores == 2
