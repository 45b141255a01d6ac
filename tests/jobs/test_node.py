"""How `evoray node` ends, and where it keeps its files."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from evoray.cluster import connect
from tests.cluster.processes import survivors
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until
from tests.jobs.compose import SLOW_START, TOKEN, start_node
from tests.jobs.machines import DISK, Network, obstacle

pytestmark = pytest.mark.full

LONG = "scratch-of-a-batch-job-" * 5  # more than any socket's path can hold
VARIABLES = SLOW_START | {"RAY_AUTH_TOKEN": TOKEN}
SUPERVISOR = "supervisor.py node"


@pytest.fixture
def network(tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    with Network(tmp_path) as network:
        yield network


def running(machine, part):
    return [each for each in machine.processes() if part in each.command]


def catches_sigterm(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("SigCgt:")[2].split()[0], 16) >> (signal.SIGTERM - 1) & 1


def test_nodes_with_long_temporary_folders_of_their_own_work_and_exit_0(network):
    nodes = {}
    for name, role in ("head", "--host=head"), ("second", "--join=head:6379"):
        machine = network.boot(name)
        (machine.disk / name / LONG).mkdir(parents=True)
        command = ["evoray", "node", role, "--cpus=1"]
        variables = VARIABLES | {"TMPDIR": str(DISK / name / LONG)}
        nodes[machine] = start_node(machine, command, lambda out: "forever" in out, **variables)
    head, second = nodes
    found = second.run("evoray", "doctor", "--address=http://head:8265", **VARIABLES)
    assert "2 nodes, 2 cores" in found.stdout, found.stderr

    # Docker signals the first process, and Slurm all of them.
    for machine in second, head:
        family, (ray,) = running(machine, "ray"), running(machine, "start --block")
        link = Path(ray.command.partition("--temp-dir=")[2]).parent
        assert link.is_symlink()
        for each in {*running(machine, SUPERVISOR), *(family if machine is head else ())}:
            each.send(signal.SIGTERM)
        assert nodes[machine].wait(PATIENCE_SECONDS) == 0
        wait_until(lambda family=family: not survivors(family), "Ray's processes to end")
        assert not link.parent.exists()
        assert list((machine.disk / machine.name / LONG).glob("ray/session_2*/logs/raylet.out"))


@pytest.mark.parametrize("stage", ["bin/evoray node", "start --block", "gcs_server"])
def test_a_node_that_is_still_starting_exits_0(network, stage):
    machine = network.boot("head")
    node = machine.start("evoray", "node", **VARIABLES)
    wait_until(lambda: running(machine, stage), stage)
    (main,) = running(machine, "bin/evoray node") or running(machine, SUPERVISOR)
    wait_until(lambda: catches_sigterm(main), "the command to begin")
    main.send(signal.SIGTERM)
    assert node.wait(PATIENCE_SECONDS) == 0
    # If the signal reaches Ray as it forks, Python reports the exit that Ray's handler raises.
    printed = (machine.disk / "console").read_text()
    assert printed.count("Traceback") == printed.count("Exception ignored in")
    wait_until(lambda: not running(machine, "ray"), "Ray's processes to end")


SIGNAL_AFTER_RAYS_END = """
import signal, sys
from evoray.cluster.head import supervisor

def has_ended(child, ask=supervisor._has_ended):
    if ended := ask(child):
        signal.raise_signal(signal.SIGTERM)
    return ended

supervisor._has_ended = has_ended
sys.exit(supervisor.supervise_node([]))
"""


def test_a_node_exits_0_if_the_signal_has_reached_ray_first(tmp_path):
    (tmp_path / "ray/scripts").mkdir(parents=True)
    for name in "__init__.py", "scripts/scripts.py":  # a Ray that ends at once
        (tmp_path / "ray" / name).touch()
    program = f"import os; os.environ['PYTHONPATH'] = {str(tmp_path)!r}{SIGNAL_AFTER_RAYS_END}"
    subprocess.run([sys.executable, "-P", "-c", program], timeout=PATIENCE_SECONDS, check=True)


@pytest.mark.parametrize("victim", ["start --block", SUPERVISOR])
def test_a_killed_node_fails_and_leaves_no_process(network, victim):
    machine = network.boot("head")
    node = machine.start("evoray", "node", **VARIABLES)
    wait_until(lambda: running(machine, "gcs_server"), "Ray to start")
    running(machine, victim)[0].send(signal.SIGKILL)
    assert node.wait(PATIENCE_SECONDS) != 0
    wait_until(lambda: not running(machine, "ray"), "Ray's processes to end")


def test_a_private_cluster_keeps_its_files_in_a_long_temporary_folder(tmp_path, monkeypatch):
    (folder := tmp_path / LONG).mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    with connect(workers=1) as cluster, cluster.workers(dict) as pool:
        assert pool.size == 1
        assert list(folder.glob("evoray-*/ray/session_2*/sockets/raylet"))
    assert list(folder.iterdir()) == []
