"""A cluster that evoray joins by address, while its nodes come and go."""

import itertools
import os
import signal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from evoray.cluster import ClusterError, connect, driver
from evoray.cluster.pool import supervisor
from tests.cluster.processes import needs_proc, survivors
from tests.cluster.standalone import CREDENTIALS, standalone_head
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until

pytestmark = [needs_proc, pytest.mark.full]

# So that the nodes can import this module.
IMPORTS = {"PYTHONPATH": str(Path(__file__).resolve().parents[2])}

TABLE = pa.table({"rain": np.ones(100_000)})


@pytest.fixture(scope="module")
def head():
    with standalone_head(cpus=1, NODE="head", **IMPORTS) as head:
        yield head


@pytest.fixture(autouse=True)
def credentials(monkeypatch):
    monkeypatch.setattr(supervisor, "PLACEMENT_SECONDS", PATIENCE_SECONDS)
    monkeypatch.setattr(supervisor, "NODE_POLL_SECONDS", 0.1)
    for name, text in CREDENTIALS.items():
        monkeypatch.setenv(name, text)


@pytest.fixture
def cluster(head, credentials):
    with connect(address=head.address) as cluster:
        wait_until(lambda: cluster.cores == 1, "Ray to give up the nodes of earlier tests")
        yield cluster


def node_name():
    return os.environ["NODE"]


def numbered(table, until):
    """Tasks 0, 1, 2 and so on, for as long as `until()` is false."""
    numbers = itertools.takewhile(lambda _: not until(), itertools.count())
    return ((number, table, number) for number in numbers)


def test_joining_leaves_the_cluster_running_and_this_process_as_it_was(head):
    def process_state():
        return dict(os.environ), [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)]

    servers = [each for each in head.processes() if "/ray/core/" in each.command.split(" ")[0]]
    before = process_state()
    with connect(address=head.address) as cluster, cluster.actors(len, TABLE, 1) as pool:
        assert not cluster.private
        results = pool.map(lambda rows, name: (rows, os.environ[name]), ["OMP_NUM_THREADS", "NODE"])
        assert results == [(len(TABLE), "1"), (len(TABLE), "head")]
    assert process_state() == before
    assert survivors(servers) == servers != []
    with connect(address=head.address) as cluster:
        assert cluster.cores >= 1


@pytest.mark.parametrize(
    "variables",
    [{}, {"RAY_AUTH_TOKEN": "stale"}, {"RAY_AUTH_MODE": "disabled"}],
    ids=["missing", "wrong", "disabled"],
)
def test_a_bad_token_gets_a_message(head, variables, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    for name, text in variables.items():
        monkeypatch.setenv(name, text)
    with pytest.raises(ClusterError, match=f"{head.address}.*RAY_AUTH_TOKEN"):
        connect(address=head.address).__enter__()


@pytest.mark.parametrize("mishap", ["kill", "freeze"])
def test_a_node_that_joins_gets_work_and_its_loss_costs_no_task(head, cluster, mishap, tmp_path):
    stuck = tmp_path / "stuck"
    results, mishaps = {}, []

    def work(name, table, number):
        if name == "second":
            assert len(table) == len(TABLE)
            stuck.with_suffix(".part").write_text(str(number))
            stuck.with_suffix(".part").rename(stuck)
            signal.pause()
        return name, table["rain"][number % len(table)].as_py()

    with cluster.workers(node_name) as pool:
        table = cluster.put(TABLE)
        stream = pool.stream(work, numbered(table, until=lambda: mishaps))
        results.update([next(stream)])
        assert pool.size == 1
        with head.joined(cpus=1, NODE="second", **IMPORTS) as node:
            wait_until(lambda: stuck.exists() or results.update([next(stream)]), "work on the node")
            assert pool.size == cluster.cores == 2
            getattr(node, mishap)()
            mishaps.append(mishap)
            results.update(stream)
            assert results[int(stuck.read_text())] == ("head", 1.0)
            assert results == dict.fromkeys(range(len(results)), ("head", 1.0))

            wait_until(lambda: cluster.cores == 1, "Ray to give the node up")
            tasks = ((number, table, number) for number in itertools.count())
            later = pool.stream(work, tasks)
            wait_until(lambda: next(later)[1] == ("head", 1.0) and pool.size == 1, "a smaller pool")


def test_a_node_that_cannot_build_is_left_out_with_a_warning(head, cluster, caplog):
    with head.joined(cpus=1, **IMPORTS), cluster.workers(node_name) as pool:
        stream = pool.stream(lambda name, *_: name, numbered(None, until=lambda: False))
        wait_until(lambda: next(stream)[1] == "head" and caplog.records, "a warning")
        assert "KeyError('NODE')" in caplog.text
        assert pool.size == 1


def test_a_lost_head_is_an_error_and_no_hang(head, cluster, monkeypatch):
    """Ray may give the frozen node up, so this comes last."""
    monkeypatch.setattr(driver, "_HEAD_LOST_SECONDS", 1)
    head.freeze()
    try:
        with pytest.raises(ClusterError, match="head"):
            cluster.workers(dict).__enter__()
    finally:
        head.thaw()
