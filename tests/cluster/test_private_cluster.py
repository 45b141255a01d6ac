"""A private cluster keeps to loopback, and leaves nothing behind however its driver ends."""

import contextlib
import ipaddress
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.cluster.processes import descendants, needs_proc, survivors
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until

pytestmark = [needs_proc, pytest.mark.full]


@pytest.fixture
def folder():
    """The driver's home and temporary folder. A longer path would be passed over."""
    with tempfile.TemporaryDirectory(prefix="t", dir="/tmp") as name:
        yield Path(name)


@contextlib.contextmanager
def working_driver(folder, ending, wrapper=()):
    """A driver in the middle of its work, and all the processes that it has started."""
    with subprocess.Popen(
        [*wrapper, sys.executable, "-P", Path(__file__).with_name("driver_program.py"), ending],
        env=os.environ | {"TMPDIR": str(folder), "HOME": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as driver:
        family = []
        try:
            assert driver.stdout.readline() == "working\n", driver.stderr.read()
            family = descendants(driver.pid)
            assert any("raylet" in member.command for member in family)
            assert any(member.command.startswith("ray::Actor") for member in family)
            assert list(folder.glob("evoray-*"))
            yield driver, family
        finally:
            driver.kill()
            for member in family:
                member.send(signal.SIGKILL)


def assert_nothing_left(folder, family):
    assert survivors(family) == []
    assert list(folder.iterdir()) == []


def test_nothing_is_left_after_ctrl_c(folder):
    with working_driver(folder, "signal") as (driver, family):
        os.killpg(driver.pid, signal.SIGINT)
        _, errors = driver.communicate(timeout=PATIENCE_SECONDS)
        assert errors.endswith("KeyboardInterrupt\n")
        assert errors.count("Traceback") == 1
        assert_nothing_left(folder, family)


def test_nothing_is_left_soon_after_the_driver_is_killed(folder):
    with working_driver(folder, "signal") as (driver, family):
        driver.kill()
        assert driver.wait(PATIENCE_SECONDS) == -signal.SIGKILL
        wait_until(lambda: not survivors(family), "the cluster to end")
        assert_nothing_left(folder, family)


@pytest.fixture(scope="module")
def normal_end(tmp_path_factory):
    """A driver's status and output, what it left, and its network calls if they can be traced."""
    trace = tmp_path_factory.mktemp("strace") / "trace"
    calls = "trace=bind,connect,sendto,sendmsg,sendmmsg"
    strace = ["strace", "-f", "--seccomp-bpf", "-s", "0", "-e", calls, "-o", trace]
    if not shutil.which("strace") or subprocess.run([*strace, "true"]).returncode != 0:
        strace = []
    with (
        tempfile.TemporaryDirectory(prefix="t", dir="/tmp") as name,
        working_driver(Path(name), "normal", strace) as (driver, family),
    ):
        output = driver.communicate("\n", PATIENCE_SECONDS)
        left = [*survivors(family), *Path(name).iterdir()]
    return (driver.returncode, *output), left, trace if strace else None


def test_a_normal_end_is_silent_and_restores_environment_and_handlers(normal_end):
    outcome, left, _ = normal_end
    assert (outcome, left) == ((0, "", ""), [])


def test_it_listens_and_connects_on_loopback_only(normal_end):
    *_, trace = normal_end
    if trace is None:
        pytest.skip("needs strace, and permission to trace processes")
    address = re.compile(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"')
    lines = [line for line in trace.read_text().splitlines() if address.search(line)]
    assert any("connect(" in line for line in lines)
    assert [
        line for line in lines if not ipaddress.ip_address(address.search(line)[1]).is_loopback
    ] == []
