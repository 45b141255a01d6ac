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

needs_compose = pytest.mark.skipif(
    not shutil.which("docker-compose"), reason="needs docker-compose"
)


def parse(**variables):
    """The finished process of `docker-compose config`, which needs no engine."""
    command = ["docker-compose", "--file", "docker-compose.yml", "config"]
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


@functools.cache
def services(**variables):
    parsed = parse(RAY_AUTH_TOKEN=TOKEN, **variables)
    assert parsed.returncode == 0, parsed.stderr
    return yaml.safe_load(parsed.stdout)["services"]


def instructions(keyword):
    """The arguments of each of the Dockerfile's instructions of one kind."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
    return re.findall(rf"^{keyword} (.*)$", text, re.MULTILINE)


def bring_up(machine, service, wrapper=(), **variables):
    """Do what an engine would: run the service's command, and wait until it is healthy."""
    command = [*json.loads(instructions("ENTRYPOINT")[-1]), *service["command"]]
    node = machine.start(*wrapper, *command, **service["environment"], **variables)
    kind, *check = service["healthcheck"]["test"]
    assert kind == "CMD"

    def healthy():
        assert node.poll() is None, (machine.disk / "console").read_text()
        return machine.run("sh", "-c", '"$@" || { sleep 0.5; false; }', "-", *check).returncode == 0

    wait_until(healthy, f"{machine.name} to be healthy")
    return node
