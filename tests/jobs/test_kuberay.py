"""The example KubeRay manifest: its schema, and its head's settings on a sealed machine."""

import os
import urllib.parse
from pathlib import Path

import jsonschema
import pytest
import yaml

from tests.cluster.waiting import wait_until
from tests.jobs.machines import ADDRESSES, DISK, Network, obstacle
from tests.jobs.test_two_nodes import SLOW_START, addresses_traced, tracing

MANIFEST = Path(__file__).resolve().parents[2] / "examples/clusters/kuberay.yaml"
SILENT = "Usage reporting is disabled"


@pytest.fixture
def resources():
    return {each["kind"]: each for each in yaml.safe_load_all(MANIFEST.read_text())}


def strict(schema):
    """The schema, refusing the unknown fields that Kubernetes would drop."""
    schema = dict(schema)
    if "properties" in schema:
        fields = {name: strict(each) for name, each in schema["properties"].items()}
        schema |= {"properties": fields, "additionalProperties": False}
    if "items" in schema:
        schema["items"] = strict(schema["items"])
    return schema


def test_the_cluster_fits_kuberays_schema(resources):
    if not (path := os.environ.get("KUBERAY_CRD")):
        pytest.skip("needs KUBERAY_CRD, the path of KubeRay's ray.io_rayclusters.yaml")
    definition, cluster = yaml.safe_load(Path(path).read_text())["spec"], resources["RayCluster"]
    schemas = {f"{definition['group']}/{v['name']}": v["schema"] for v in definition["versions"]}
    validator = jsonschema.Draft4Validator(
        strict(schemas[cluster["apiVersion"]]["openAPIV3Schema"])
    )
    validator.validate(cluster)
    cluster["spec"]["workerGroupSpecs"][0]["template"]["spec"]["containers"][0]["imag"] = "typo"
    assert not validator.is_valid(cluster)


@pytest.mark.bench
def test_the_head_passes_its_probe_and_calls_no_outside_address(resources, tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    group = resources["RayCluster"]["spec"]["headGroupSpec"]
    (container,) = group["template"]["spec"]["containers"]
    (mount,) = [each for each in container["volumeMounts"] if each["name"] == "bootstrap"]
    variables = {each["name"]: each.get("value", "secret") for each in container["env"]}
    assert Path(mount["mountPath"]) == Path(variables["HOME"], "ray_bootstrap_config.yaml")
    variables |= SLOW_START | {"HOME": str(DISK / "home"), "KUBERNETES_SERVICE_HOST": "head"}
    # The operator adds these. With no route out, Ray must also be told its address.
    flags = ["--head", "--block", "--no-monitor", "--dashboard-agent-listen-port=52365"]
    flags += [f"--node-ip-address={ADDRESSES['head']}"]
    flags += [f"--{name}={text}" for name, text in group["rayStartParams"].items()]
    probe = container["readinessProbe"]["httpGet"]
    url = urllib.parse.urljoin(f"http://{ADDRESSES['head']}:{probe['port']}", probe["path"])
    with Network(tmp_path) as network:
        head = network.boot("head")
        content = resources["ConfigMap"]["data"][mount["subPath"]]
        (head.disk / "home/ray_bootstrap_config.yaml").write_text(content)
        head.start(*tracing(), "ray", "start", *flags, **variables)
        fetch = f"import urllib.request as r; r.build_opener(r.ProxyHandler({{}})).open({url!r})"
        wait_until(lambda: not head.run("python3", "-c", fetch).returncode, "the probe", 2, 400)
        logs = head.disk.glob
        wait_until(
            lambda: any(SILENT in log.read_text() for log in logs("tmp/ray/*/logs/dashboard*.log")),
            "the point at which a head reports",
            every=1,
        )
        listed = head.run("evoray", "doctor", RAY_ADDRESS="http://head:8265", **variables)
        assert ADDRESSES["head"] in listed.stdout, listed.stderr
    used = addresses_traced(head.disk / "trace")
    # Ray learns its own address by pointing a UDP socket at these, and sends nothing there.
    outside = {str(ip) for _, ip in used if not (ip.is_loopback or ip.is_unspecified)}
    assert outside - {"8.8.8.8", "2001:4860:4860::8888"} == {ADDRESSES["head"]}
    assert 'htons(53), sin_addr=inet_addr("127' not in (head.disk / "trace").read_text()
