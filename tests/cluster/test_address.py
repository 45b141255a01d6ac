"""Bad ways to name a cluster get a message, and no hang."""

import socket
import subprocess
import sys

import pytest

from evoray.cluster import ClusterError, connect, driver
from evoray.cluster.address import split_address
from evoray.runtime.errors import InputError


@pytest.fixture
def port():
    """A loopback port of our own, on which nothing listens yet."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def test_an_unreachable_address_is_named(port):
    address = f"127.0.0.1:{port.getsockname()[1]}"
    with pytest.raises(ClusterError, match=address):
        connect(address=address).__enter__()


@pytest.mark.full
def test_a_port_that_is_not_rays_gets_advice(port, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
    monkeypatch.setitem(driver._CONNECT_VARIABLES, "RAY_py_gcs_connect_timeout_s", "1")
    port.listen()
    with pytest.raises(ClusterError, match="6379"):
        connect(address=f"127.0.0.1:{port.getsockname()[1]}").__enter__()


@pytest.mark.parametrize("address", ["", "head", "head:0", "head:70000", "http://head:8265"])
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="host:port"):
        split_address(address)


def test_names_and_ipv6_are_addresses():
    assert split_address("ray-head.lab:6379") == ("ray-head.lab", 6379)
    assert split_address("[::1]:6379") == ("::1", 6379)


def test_workers_are_checked(port):
    with pytest.raises(InputError, match="not 0"):
        connect(workers=0).__enter__()
    with pytest.raises(InputError, match=r"workers.*address"):
        connect(workers=1, address=f"127.0.0.1:{port.getsockname()[1]}").__enter__()


def test_importing_the_package_does_not_import_ray():
    program = "import sys, evoray.cluster; print('ray' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
