"""A pool waits for CPUs that can come, and only for those."""

from contextlib import ExitStack

import pytest

from evoray.cluster import ClusterError, capacity, connect
from evoray.cluster.pool import supervisor
from tests.cluster.processes import needs_proc
from tests.cluster.standalone import CREDENTIALS, standalone_head
from tests.cluster.test_nodes import IMPORTS
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until
from tests.studies.specimens import Listener

pytestmark = [pytest.mark.full, needs_proc]


@pytest.fixture(scope="module")
def head():
    with standalone_head(cpus=0, **IMPORTS) as head:
        yield head


@pytest.fixture(autouse=True)
def named_cluster(head, monkeypatch):
    monkeypatch.setattr(supervisor, "NODE_POLL_SECONDS", 0.1)
    monkeypatch.setattr(supervisor, "INQUIRY_SECONDS", 0)
    monkeypatch.setattr(supervisor, "PLACEMENT_SECONDS", PATIENCE_SECONDS)
    for name, text in (CREDENTIALS | {"RAY_ADDRESS": head.address}).items():
        monkeypatch.setenv(name, text)


def test_a_cluster_without_cpus_or_an_autoscaler_is_given_up(monkeypatch, caplog):
    monkeypatch.setattr(supervisor, "PLACEMENT_SECONDS", 0)
    with connect() as cluster, pytest.raises(ClusterError, match="no node is on its way"):
        cluster.workers(dict).__enter__()
    assert capacity._NO_CPUS in caplog.messages


def test_a_pool_outwaits_other_work_and_gives_back_cpus_it_cannot_use(head, monkeypatch):
    listener, answers = Listener(), []

    def worth_waiting(self, cpus, real=capacity.Capacity.worth_waiting):
        answers.append(real(self, cpus))
        if len(answers) == 3:
            monkeypatch.setattr(supervisor, "PLACEMENT_SECONDS", PATIENCE_SECONDS)
            other_work.close()
        return answers[-1]

    def size_after(tasks):
        assert pool.map(lambda _, number: number, range(tasks)) == [*range(tasks)]
        return pool.size

    with head.joined(cpus=2, **IMPORTS), ExitStack() as stack:
        cluster = stack.enter_context(connect(progress=listener))
        other_work = stack.enter_context(ExitStack())
        wait_until(lambda: cluster.cores == 2)
        other_work.enter_context(cluster.actors(id, None, 2))
        wait_until(lambda: capacity._read_status().free_cpus == 0)
        monkeypatch.setattr(supervisor, "PLACEMENT_SECONDS", 0)
        listener.notes.clear()
        monkeypatch.setattr(capacity.Capacity, "worth_waiting", worth_waiting)
        pool = stack.enter_context(cluster.workers(dict))
        assert answers[:3] == [True] * 3 and listener.notes == [capacity._ALL_IN_USE]

        monkeypatch.setattr(capacity, "SPARE_SECONDS", 0)
        wait_until(lambda: size_after(1) == 1, "the second actor to go")
        wait_until(lambda: capacity._read_status().free_cpus == 1, "its CPU to be free")
        monkeypatch.setattr(capacity, "SPARE_SECONDS", PATIENCE_SECONDS)
        wait_until(lambda: size_after(5) == 2, "the second actor to return")
