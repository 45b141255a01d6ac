"""RAY_ADDRESS chooses the cluster, unless the caller does."""

import pytest

from evoray.cluster import ClusterError, connect, connection
from evoray.cluster.address import joinable_address
from evoray.runtime.errors import InputError
from evoray.runtime.progress import Progress
from tests.cluster.test_address import port as port
from tests.studies.specimens import Listener


class PrivateClusterStarted(Exception):
    pass


@pytest.fixture(autouse=True)
def no_private_cluster(monkeypatch):
    def refuse(cores):
        raise PrivateClusterStarted

    monkeypatch.setattr(connection, "private_head", refuse)
    monkeypatch.setattr(connection, "import_ray", lambda: None)


@pytest.mark.parametrize(
    ("text", "joined", "checked"),
    [
        ("", None, None),
        ("local", None, None),
        ("auto", "auto", "auto"),
        (" head.lab:6379\n", "head.lab:6379", "head.lab:6379"),
        ("ray://head:10001", None, None),
        ("http://head:8265", None, "http://head:8265"),
    ],
)
def test_each_form_of_the_variable(text, joined, checked, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", text)
    assert joinable_address() == joined
    assert connection.cluster_to_check(Progress()) == checked


def test_the_named_cluster_is_joined_and_its_failure_names_the_variable(port, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", address := f"127.0.0.1:{port.getsockname()[1]}")
    with pytest.raises(ClusterError, match=f"(?s){address}.*RAY_ADDRESS"):
        connect(progress=(progress := Listener())).__enter__()
    assert [address in note and "RAY_ADDRESS" in note for note in progress.notes] == [True]
    monkeypatch.setenv("RAY_ADDRESS", "no port")
    with pytest.raises(InputError, match=r"(?s)host:port.*RAY_ADDRESS"):
        connect().__enter__()


def test_a_given_address_wins(port, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "no port")
    address = f"127.0.0.1:{port.getsockname()[1]}"
    with pytest.raises(ClusterError, match=address):
        connect(address=address).__enter__()


@pytest.mark.parametrize(
    ("text", "workers", "noted"),
    [
        ("head:6379", 2, True),
        ("http://me:secret@head:8265", None, True),
        ("ray://head:10001", None, True),
        ("local", None, False),
        ("", 2, False),
    ],
)
def test_a_named_cluster_that_stays_idle_is_noted(text, workers, noted, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", text)
    with pytest.raises(PrivateClusterStarted):
        connect(workers, progress=(progress := Listener())).__enter__()
    assert ("RAY_ADDRESS" in str(progress.notes)) == noted
    assert "secret" not in str(progress.notes)
