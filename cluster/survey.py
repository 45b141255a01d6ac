"""A cluster's nodes, with their cores and the versions that each runs."""

import json
import platform
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from .address import CONNECT_SECONDS
from .driver import alive_records, head_records

PACKAGES = ("ray", "evoray")

# How long the nodes have to start a process and answer.
SURVEY_SECONDS = 60.0


@dataclass(frozen=True)
class Node:
    """A live node. A version is None if the node could not be asked, and "none" if it lacks it."""

    name: str
    ip: str
    head: bool
    cpus: int
    python: str | None = None
    ray: str | None = None
    evoray: str | None = None


def own_versions() -> dict[str, str]:
    """This process's versions, by the names of `Node`'s fields."""
    return {"python": platform.python_version(), **{name: version(name) for name in PACKAGES}}


def registered_nodes(address: str) -> list[Node]:
    """What the head at `address` knows: every node, and its own versions of Python and Ray."""
    with head_records(address) as gcs:
        records = alive_records(gcs)
        about = json.loads(gcs.internal_kv_get(b"CLUSTER_METADATA", b"cluster", CONNECT_SECONDS))
    nodes = [
        Node(
            record.node_manager_hostname,
            record.node_manager_address,
            record.is_head_node,
            int(record.resources_total.get("CPU", 0)),
        )
        for record in records
    ]
    versions = {"python": about["python_version"], "ray": about["ray_version"]}
    return [replace(node, **versions) if node.head else node for node in nodes]


def questioned_nodes() -> list[Node]:
    """Ask each node of the cluster that this process is attached to. Busy nodes answer too."""
    import ray
    from ray.exceptions import RayError
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    options: Any = {"num_cpus": 0, "max_retries": 0}
    question: Any = ray.remote(**options)(_question())
    records = [record for record in ray.nodes() if record["Alive"]]
    calls = [
        question.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(record["NodeID"], soft=False)
        ).remote(PACKAGES)
        for record in records
    ]
    ray.wait(calls, num_returns=len(calls), timeout=SURVEY_SECONDS)
    nodes = []
    for record, call in zip(records, calls, strict=True):
        try:
            versions: Any = ray.get(call, timeout=0)
        except RayError:
            versions = {}
        resources = record["Resources"]
        place = record["NodeManagerHostname"], record["NodeManagerAddress"]
        head, cpus = "node:__internal_head__" in resources, int(resources.get("CPU", 0))
        nodes.append(Node(*place, head, cpus, **versions))
    return nodes


def _question() -> Callable[..., dict[str, str]]:
    # A nested function travels whole, so a node that lacks evoray can still say so.
    def versions(packages: tuple[str, ...]) -> dict[str, str]:
        import platform
        from importlib import metadata

        found = {"python": platform.python_version()}
        for name in packages:
            try:
                found[name] = metadata.version(name)
            except metadata.PackageNotFoundError:
                found[name] = "none"
        return found

    return versions
