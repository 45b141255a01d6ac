"""Sweeps under both of Ray's autoscalers, whose fake provider starts nodes on a sealed machine."""

import json
import signal

import pytest

from evoray.cluster.head.supervisor import private_home
from evoray.studies import sweep
from tests.cluster.standalone import CREDENTIALS
from tests.cluster.waiting import wait_until
from tests.jobs.machines import ADDRESSES, DISK, Network, obstacle
from tests.jobs.test_two_nodes import SLOW_START, write_project
from tests.studies.specimens import substance

pytestmark = pytest.mark.bench

HEAD_ID = "f" * 51 + "00000"  # the fake provider's name for it
MEMORY = {"object_store_memory": 100 << 20}

# Ray's wheel lacks the defaults of the provider type "fake_multinode", so it is named by class.
CONFIGURATION = {
    "cluster_name": "fake",
    "max_workers": 2,
    "upscaling_speed": 10,
    "idle_timeout_minutes": 0.25,
    "provider": {
        "type": "external",
        "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
        "gcs_address": f"{ADDRESSES['head']}:6379",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {}, "node_config": {}, "max_workers": 0},
        "worker": {"resources": {"CPU": 1, **MEMORY}, "node_config": {}, "max_workers": 2},
    },
    **{key: {} for key in ("auth", "docker", "file_mounts")},
    **{f"{stage}_commands": [] for stage in ("initialization", "setup")},
    **{f"{n}_{s}_commands": [] for n in ("head", "worker") for s in ("setup", "start_ray")},
    "cluster_synced_files": [],
}

# Keeps in a file the number of worker nodes, and of CPUs that the autoscaler is asked for.
OBSERVER = """
import json, os, time
from ray._raylet import GcsClient
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.core.generated.autoscaler_pb2 import DEAD

gcs = GcsClient("head:6379")
while True:
    state = get_cluster_resource_state(gcs)
    workers = sum(n.status != DEAD and "CPU" in n.total_resources for n in state.node_states)
    asked = [r.count for r in state.pending_resource_requests]
    with open("seen.part", "w") as file:
        json.dump([workers, sum(asked)], file)
    os.rename("seen.part", "seen")
    time.sleep(0.5)
"""


@pytest.fixture(params=[1, 2], ids="version {}".format)
def head(request, tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    with Network(tmp_path) as network:
        machine = network.boot("head")
        provider = CONFIGURATION["provider"] | {"launch_multiple": request.param == 2}
        (machine.disk / "fake.json").write_text(json.dumps(CONFIGURATION | {"provider": provider}))
        variables = private_home(machine.disk / "home") | CREDENTIALS | SLOW_START
        variables |= {
            "AUTOSCALER_UPDATE_INTERVAL_S": "2",
            "GATE": str(DISK / "gate"),
            "RAY_raylet_start_wait_time_s": "120",
            "RAY_FAKE_CLUSTER": "1",
            "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID,
            "RAY_enable_autoscaler_v2": str(request.param - 1),
            **({"RAY_CLOUD_INSTANCE_ID": HEAD_ID} if request.param == 2 else {}),
        }
        flags = ["--num-cpus=0", "--include-dashboard=false", f"--object-store-memory={100 << 20}"]
        flags += [
            f"--node-ip-address={ADDRESSES['head']}",
            f"--autoscaling-config={DISK}/fake.json",
        ]
        started = machine.run("ray", "start", "--head", *flags, **variables)
        assert started.returncode == 0, started.stderr
        machine.start("python3", "-c", OBSERVER, **CREDENTIALS)
        yield machine


def test_nodes_follow_the_runs_that_are_left(head, tmp_path):
    gate, seen, console = (head.disk / name for name in ("gate", "seen", "console"))

    def start(runs, passing):
        study = write_project(tmp_path, seeds=runs)
        study.write_text(study.read_text().replace(', "../else where/b*.csv"', ""))
        gate.write_text(str(passing))
        # KubeRay gives its head this address.
        variables = CREDENTIALS | {"RAY_ADDRESS": "127.0.0.1:6379"}
        return study, head.start("evoray", "sweep", study, "--out", f"out-{runs}", **variables)

    def expect(workers, asked, driver=None):
        def reached():
            assert driver is None or driver.poll() is None, console.read_text()
            return seen.exists() and json.loads(seen.read_text()) == [workers, asked]

        wait_until(reached, f"{workers} workers and {asked} requests", every=0.2, seconds=400)

    expect(workers=0, asked=0)
    _, driver = start(runs=9, passing=0)
    expect(workers=2, asked=7, driver=driver)
    assert "autoscaler" in console.read_text()
    next(p for p in head.processes() if "evoray sweep" in p.command).send(signal.SIGKILL)
    expect(workers=0, asked=0)

    # Each worker ends one run, and the third is held: only its node is still needed.
    study, driver = start(runs=3, passing=1)
    expect(workers=2, asked=0, driver=driver)
    expect(workers=1, asked=0, driver=driver)
    gate.unlink()
    assert driver.wait(timeout=400) == 0, console.read_text()
    expect(workers=0, asked=0)
    sweep(study, tmp_path / "undisturbed", workers=0)
    assert substance(head.disk / "out-3") == substance(tmp_path / "undisturbed")
