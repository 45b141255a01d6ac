"""A Ray cluster on loopback that evoray did not start, with nodes that come and go."""

import contextlib
import json
import os
import secrets
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.cluster.processes import descendants, survivors
from tests.cluster.waiting import wait_until

CREDENTIALS = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}

_EVERY_NODE = {
    "node_ip_address": "127.0.0.1",
    "num_gpus": 0,
    "object_store_memory": 100 << 20,
    "include_dashboard": False,
    "include_log_monitor": False,
    "no_monitor": True,
    # Any free ports, so that clusters can run side by side.
    "min_worker_port": 0,
    "max_worker_port": 0,
    "dashboard_agent_listen_port": 0,
}

_SYSTEM_CONFIG = {
    "enable_metrics_collection": False,
    "process_group_cleanup_enabled": False,  # so that one signal reaches all of a node
    # Give a silent node up after about 6 s. Ray's default is about a minute.
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 200,
    "health_check_timeout_ms": 1000,
    "health_check_failure_threshold": 5,
}


@dataclass(frozen=True)
class Node:
    """A running node. `address` is its cluster's."""

    address: str
    id: str
    folder: Path
    program: subprocess.Popen

    def processes(self):
        return descendants(self.program.pid)

    def kill(self):
        """End all of the node at once, as a power cut would."""
        _kill(self.program)

    def freeze(self):
        """Make the node fall silent with its connections open, as a cut cable would."""
        os.killpg(self.program.pid, signal.SIGSTOP)

    def thaw(self):
        os.killpg(self.program.pid, signal.SIGCONT)

    def joined(self, cpus, **variables):
        """A context in which the cluster has one more node, with these environment variables."""
        return _node(self.folder, variables, num_cpus=cpus, gcs_address=self.address)


@contextlib.contextmanager
def standalone_head(cpus, **variables):
    """A head with these environment variables. A driver needs `CREDENTIALS` in its own."""
    # Not pytest's folder, whose path is too long for a Unix socket.
    with tempfile.TemporaryDirectory(prefix="head-", dir="/tmp") as name:
        folder = Path(name)
        (folder / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        with _node(folder, variables, num_cpus=cpus, _system_config=_SYSTEM_CONFIG) as head:
            yield head


@contextlib.contextmanager
def _node(folder, variables, **parameters):
    parameters |= {**_EVERY_NODE, "temp_dir": str(folder / "ray")}
    environment = {
        **{name: text for name, text in os.environ.items() if not name.startswith("RAY_")},
        **CREDENTIALS,
        **variables,
        "HOME": str(folder),
        "RAY_USAGE_STATS_ENABLED": "0",
        # A head that `ray.init` did not start tells Ray's makers that statistics are off.
        "RAY_USAGE_STATS_REPORT_URL": "",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }
    with subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("node_program.py"), json.dumps(parameters)],
        env=environment,
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as program:
        try:
            report = program.stdout.readline().split()
            assert report, "the node did not start: see its standard error"
            yield Node(*report, folder, program)
        finally:
            _kill(program)


def _kill(program):
    if program.returncode is not None:
        return
    family = descendants(program.pid)
    os.killpg(program.pid, signal.SIGKILL)
    for member in family:
        member.send(signal.SIGKILL)
    program.wait()
    wait_until(lambda: not survivors(family), "the node's processes to end")
