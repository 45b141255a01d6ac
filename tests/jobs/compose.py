"""docker-compose.yml as Compose's own parser reads it, and its commands run on a machine."""

import functools
import json
import os
import re
import secrets
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.cluster.waiting import wait_until

ROOT = Path(__file__).resolve().parents[2]
TOKEN = secrets.token_hex(32)
_STARTS = 4

# Ray's own limits on starting a process are too short for a busy machine.
SLOW_START = {
    "RAY_DASHBOARD_STARTUP_TIMEOUT_S": "120",
    "RAY_agent_register_timeout_ms": "120000",
    "RAY_worker_register_timeout_seconds": "120",
}

needs_compose = pytest.mark.skipif(
    not shutil.which("docker-compose"), reason="needs docker-compose"
)


def compose(*arguments, **variables):
    """The finished process. Only `config` does without an engine in DOCKER_HOST."""
    command = ["docker-compose", "--file", "docker-compose.yml", *arguments]
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


@functools.cache
def services(**variables):
    parsed = compose("config", RAY_AUTH_TOKEN=TOKEN, **variables)
    assert parsed.returncode == 0, parsed.stderr
    return yaml.safe_load(parsed.stdout)["services"]


def instructions(keyword):
    """The arguments of each of the Dockerfile's instructions of one kind."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    return re.findall(rf"^{keyword} (.*)$", text, re.MULTILINE)


def bring_up(machine, service, wrapper=(), **variables):
    """Do what an engine would: run the service's command, and wait until it is healthy."""
    command = [*json.loads(instructions("ENTRYPOINT")[-1]), *service["command"]]
    kind, *check = service["healthcheck"]["test"]
    assert kind == "CMD"

    def healthy(_):
        return machine.run("sh", "-c", '"$@" || { sleep 1; false; }', "-", *check).returncode == 0

    return start_node(machine, [*wrapper, *command], healthy, **service["environment"], **variables)


def start_node(machine, command, ready, **variables):
    """Run a node until `ready(its output)`.

    Ray gives its agents a fixed time to start, which a busy machine can miss. A node that fails in
    that way is started again, as Compose would.
    """
    console = machine.disk / "console"
    for _ in range(_STARTS):
        start = console.stat().st_size if console.exists() else 0
        node = machine.start(*command, **variables)

        def output(start=start):
            return console.read_bytes()[start:].decode(errors="replace")

        wait_until(lambda node=node: node.poll() is not None or ready(output()), "a node to start")
        if node.poll() is None or "timed out during startup" not in output():
            break
    assert node.poll() is None, output()
    return node
