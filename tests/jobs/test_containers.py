"""The Dockerfile and the Compose file, as far as they can be checked without an engine."""

import http.server
import os
import re
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import pytest
import yaml

from evoray.studies.plugins.registry import installed_models
from tests.jobs.compose import ROOT, TOKEN, compose, instructions, needs_compose, services
from tests.problems.specimens import GUARDED_MODELS


def test_the_image_gets_every_package_and_does_not_run_as_root():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["setuptools"]["package-dir"].values(), project["project"]["readme"]}
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    assert "*" in rules
    assert {f"!{name}" for name in {*needed, "pyproject.toml", "constraints.txt"}} <= set(rules)
    assert instructions("USER") == ["evoray"]


def test_the_warm_up_runs_a_model_of_each_package_with_compiled_code():
    sources = (ROOT / "problems").rglob("*.py")
    compiling = {path.parent.name for path in sources if "@compiled" in path.read_text("utf-8")}
    warmed = {"guard"}  # by the demo
    for name, options in re.findall(r"evoray run (\S+)([^&]*)", " ".join(instructions("RUN"))):
        if name not in GUARDED_MODELS or "--preset paper" in options:
            warmed.update(installed_models()[name].module.split("."))
    if "regression" in warmed:
        warmed.add("switches")
    assert warmed >= compiling


@pytest.mark.full
def test_the_images_warm_up_command_works_and_starts_no_ray(tmp_path):
    (command,) = [each for each in instructions("RUN") if each.startswith("evoray ")]
    path = os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    environment = os.environ | {"PATH": path}
    done = subprocess.run(["sh", "-c", command], cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"Starting Ray" not in done.stderr
    assert list(tmp_path.iterdir()) == []


class EmptyEngine(http.server.BaseHTTPRequestHandler):
    """Docker's API, with no container, network or volume."""

    def do_GET(self):
        path = self.path.partition("?")[0]
        status, body = 404, b'{"message": "not found"}'
        if path.endswith(("/_ping", "/version", "/volumes")):
            status, body = 200, b'{"ApiVersion": "1.44", "Volumes": []}'
        elif path.endswith(("/containers/json", "/networks")):
            status, body = 200, b"[]"
        self.send_response(status)
        self.send_header("Api-Version", "1.44")
        self.end_headers()
        self.wfile.write(body)

    do_HEAD = do_DELETE = do_GET


@pytest.fixture
def empty_engine():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), EmptyEngine) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"tcp://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.full
@needs_compose
class TestCompose:
    @pytest.mark.parametrize("command", ["down", "logs"])
    def test_a_cluster_is_managed_without_the_token(self, empty_engine, command):
        done = compose(command, DOCKER_HOST=empty_engine)
        assert done.returncode == 0, done.stderr
        assert "RAY_AUTH_TOKEN" not in done.stderr

    @pytest.mark.parametrize("token", [{}, {"RAY_AUTH_TOKEN": TOKEN}], ids=["unset", "set"])
    def test_the_head_waits_for_a_check_of_the_token(self, token):
        parsed = yaml.safe_load(compose("config", **token).stdout)["services"]
        ((name, wait),) = parsed["head"]["depends_on"].items()
        assert wait["condition"] == "service_completed_successfully"
        assert "restart" not in parsed[name]
        command = [each.replace("$$", "$") for each in parsed[name]["entrypoint"]]
        variables = parsed[name]["environment"]
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        assert (done.returncode == 0) == bool(token)
        assert done.stderr == "" if token else "RAY_AUTH_TOKEN: set it" in done.stderr

    def test_only_the_head_gets_the_aws_variables_that_are_set(self):
        parsed = services(AWS_SECRET_ACCESS_KEY="secret")
        assert parsed["head"]["environment"]["AWS_SECRET_ACCESS_KEY"] == "secret"
        assert parsed["head"]["environment"].get("AWS_ENDPOINT_URL") is None
        assert "AWS_SECRET_ACCESS_KEY" not in parsed["worker"]["environment"]

    def test_ports_volume_and_scaling(self):
        head, worker = map(services().get, ("head", "worker"))
        assert head["ports"] == ["127.0.0.1:8265:8265/tcp"]
        results = head["command"][head["command"].index("--results") + 1]
        assert head["volumes"] == [f"results:{results}:rw"]
        assert any(results in command for command in instructions("RUN"))
        assert not worker.keys() & {"ports", "hostname", "container_name", "volumes"}
        assert worker["depends_on"] == {"head": {"condition": "service_healthy"}}
        for service in (head, worker):
            assert service["environment"]["RAY_AUTH_MODE"] == "token"
            assert TOKEN not in str([service["command"], service["healthcheck"]])
