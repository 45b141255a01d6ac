"""Data and mirrors in a real object store. Every client runs on a machine with no route out."""

import json
import shutil
from pathlib import Path

import pytest

from tests.jobs.machines import Network, obstacle
from tests.objects.seaweed import SEALED, SECRETS, WEED, serve, upload
from tests.studies.specimens import save_station, snapshot, station, substance

pytestmark = [
    pytest.mark.full,
    pytest.mark.skipif(not WEED, reason="needs SeaweedFS, which .ci/system-packages installs"),
]

STUDY = """\
data = ["s3://bucket/stations/*.csv"]
models = ["climatology"]
train = "2010:2011"
test = "2012"
seeds = 3
mirror = "s3://bucket/{name}"
"""


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    if reason := obstacle():
        pytest.skip(reason)
    with Network(tmp_path_factory.mktemp("network")) as network:
        machine = network.boot("head")
        serve(network.boot("second"))
        (machine.disk / "stations").mkdir()
        for seed, name in enumerate("ab", 1):
            save_station(station(seed), machine.disk / f"stations/{name}.csv")
        upload(machine, "stations")
        yield machine


def evoray(machine, *arguments, status=0, **variables):
    done = machine.run("evoray", *arguments, **SEALED | variables)
    printed = done.stdout + done.stderr
    assert done.returncode == status, printed
    assert not [word for word in ("Traceback", "KEY1", *SECRETS.values()) if word in printed]
    return printed


def study(machine, name):
    (machine.disk / f"{name}.toml").write_text(STUDY.format(name=name))
    return f"{name}.toml"


def test_a_sweep_outlasts_its_store_and_its_mirror_outlasts_the_folder(head):
    file, out = study(head, "rain"), head.disk / "outage"
    shutil.copy(Path(__file__).with_name("outage.py"), head.disk)
    done = head.run("python", "outage.py", file, "s3://bucket/rain", **SEALED)
    assert done.stdout.count("Warning: runs are not being mirrored") == 1, done
    assert "s3://bucket/rain lacks the last 3 runs" in done.stderr
    whole = substance(out)
    result = json.loads(next(out.glob("runs/a/*/*/seed-1/result.json")).read_text())
    assert result["data"]["source"] == "s3://bucket/stations/a.csv"
    assert result["data"]["sha256"] == station(1).sha256

    evoray(head, "report", "s3://bucket/rain")
    page = (head.disk / "report.html").read_text()
    assert "/srv/tmp" not in page

    assert "6 are done" in evoray(head, "sweep", file, "--out", "outage", "--workers", 0)
    before = snapshot(out)
    shutil.rmtree(out)
    assert "6 are done" in evoray(head, "sweep", file, "--out", "new", "--workers", 0)
    assert snapshot(head.disk / "new") == before
    assert substance(head.disk / "new") == whole
    secrets = [word.encode() for word in (*SECRETS, *SECRETS.values())]
    assert not any(word in content for word in secrets for content in before.values())


def test_keys_that_cannot_write_stop_the_sweep_before_its_first_run(head):
    keys = {"AWS_ACCESS_KEY_ID": "READERKEY", "AWS_SECRET_ACCESS_KEY": SECRETS["READERKEY"]}
    sweep = ["sweep", study(head, "denied"), "--out", "denied", "--workers", 0]
    assert "Cannot write to s3://bucket/denied" in evoray(head, *sweep, status=1, **keys)
    assert "access is denied" in evoray(head, *sweep, status=1, AWS_ACCESS_KEY_ID="WRONGKEY1")
    assert not snapshot(head.disk / "denied")


def test_the_endpoint_and_keys_may_stand_in_files(head):
    folder = head.disk / "home/.aws"
    folder.mkdir()
    (folder / "config").write_text(f"[profile lab]\nendpoint_url = {SEALED['AWS_ENDPOINT_URL']}\n")
    (folder / "credentials").write_text(
        f"[lab]\naws_access_key_id = READERKEY\naws_secret_access_key = {SECRETS['READERKEY']}\n"
    )
    unset = dict.fromkeys(["AWS_ENDPOINT_URL", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])
    printed = evoray(
        head, "data", "s3://bucket/stations/b.csv", "--json", AWS_PROFILE="lab", **unset
    )
    assert json.loads(printed)["sha256"] == station(2).sha256
