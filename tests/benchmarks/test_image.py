"""The image, built from the Dockerfile, as a head and a worker with read-only roots.

Building takes minutes and 5 GB. To keep the image for another run, name a folder in IMAGE_FOLDER.
"""

import json
import os
import shutil
import signal
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from evoray.studies import sweep
from evoray.weather import synthetic_station, write_station
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until
from tests.jobs import image, machines
from tests.jobs.compose import SLOW_START, TOKEN, needs_compose, services, start_node

pytestmark = [pytest.mark.bench, needs_compose]

EVOLVED = ["dgp", "rain-gp", "smgp", "gp-arma", "gsr", "daily-gp"]
STUDY = f"""\
data = ["station.csv"]
models = {json.dumps([*EVOLVED, "m5r", "nn"])}
test = "2015"
seeds = 1
""" + "".join(f"[settings.{name}]\npopulation = 50\ngenerations = 2\n" for name in EVOLVED)


@pytest.fixture
def built(tmp_path):
    if reason := image.obstacle() or machines.obstacle():
        pytest.skip(reason)
    kept = os.environ.get("IMAGE_FOLDER")
    (folder := Path(kept or tmp_path / "image").absolute()).mkdir(exist_ok=True)
    yield image.build(folder)
    if not kept:
        shutil.rmtree(folder)


def container(built, machine, service):
    wrapper = built.wrapper(**service["environment"], **SLOW_START)
    check = [*wrapper, *service["healthcheck"]["test"][1:]]

    def healthy(output):
        return "block forever" in output and machine.run(*check).returncode == 0

    command = [*wrapper, *built.config["Entrypoint"], *service["command"]]
    return start_node(machine, command, healthy)


def test_the_image_sweeps_without_compiling_and_stops_cleanly(built, tmp_path):
    with machines.Network(tmp_path) as network:
        head, second = network.boot("head"), network.boot("second")
        nodes = {head: container(built, head, services()["head"])}
        nodes[second] = container(built, second, services()["worker"])
        client = built.wrapper(RAY_AUTH_TOKEN=TOKEN, RAY_API_SERVER_ADDRESS="http://head:8265")
        assert head.run(*client, "id", "-un").stdout == "evoray\n"
        assert "Read-only" in head.run(*client, "touch", "file").stderr

        write_station(synthetic_station(5, planted=True), head.disk / "tmp/station.csv")
        (study := head.disk / "tmp/study.toml").write_text(STUDY)
        study.with_name("station.csv").chmod(0o644)
        submitted = head.run(*client, "evoray", "submit", "/tmp/study.toml", "--name=trial")
        assert submitted.returncode == 0, submitted.stderr
        assert "NUMBA_CACHE_DIR" not in submitted.stderr
        log = head.disk / "results/trial/job/log.txt"
        wait_until(lambda: "Z Finished" in log.read_text(), "the job to end")
        head.must(*client, "evoray", "jobs", "pull", "trial", "--out=/tmp/pulled")

        for machine, node in reversed(nodes.items()):
            (main,) = [each for each in machine.processes() if is_supervisor(each)]
            main.send(signal.SIGTERM)
            assert node.wait(PATIENCE_SECONDS) == 0
            assert [path.name for path in machine.disk.rglob("*.nbi")] == []

    sweep(study, tmp_path / "here", workers=0)
    there, here = scores(head.disk / "tmp/pulled"), scores(tmp_path / "here")
    assert {row["status"] for row in there} == {"ok"}
    assert there == here
    results = map(Path.read_text, (head.disk / "tmp/pulled").rglob("result.json"))
    compiling = [json.loads(each)["search"].get("compile_seconds") for each in results]
    assert [each for each in compiling if each is not None] == [0] * len(EVOLVED)


def is_supervisor(process):
    return "supervisor.py node" in process.command


def scores(folder):
    columns = ["model", "status", "fitness", "test_rmse"]
    return pq.read_table(folder / "results.parquet", columns=columns).sort_by("model").to_pylist()
