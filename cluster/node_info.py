"""A cluster's nodes, with their cores and the versions that each runs."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .address import CONNECT_SECONDS
from .driver import attached_node_records, gcs_client, live_node_records

# How long the nodes have to start a process and answer.
QUERY_SECONDS = 60.0


@dataclass(frozen=True)
class NodeInfo:
    """A live node. A version is None if the node could not be asked, and "none" if it lacks it."""

    name: str
    ip: str
    head: bool
    cpus: int
    python: str | None = None
    ray: str | None = None
    evoray: str | None = None


def own_versions() -> dict[str, str]:
    """This process's versions, by the names of `NodeInfo`'s fields."""
    return _version_reader()()


def registered_nodes(address: str) -> list[NodeInfo]:
    """The nodes that the head at `address` lists. Only the head's Python and Ray are known."""
    with gcs_client(address) as gcs:
        records = live_node_records(gcs)
        metadata = json.loads(gcs.internal_kv_get(b"CLUSTER_METADATA", b"cluster", CONNECT_SECONDS))
    versions = {"python": metadata["python_version"], "ray": metadata["ray_version"]}
    return [replace(node, **versions) if node.head else node for node in map(_info, records)]


def query_nodes() -> list[NodeInfo]:
    """Ask each node of this process's cluster for its versions. Busy nodes answer too."""
    import ray
    from ray.exceptions import RayError
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    options: Any = {"num_cpus": 0, "max_retries": 0}
    read_versions: Any = ray.remote(**options)(_version_reader())
    records = attached_node_records()
    places = [NodeAffinitySchedulingStrategy(each.node_id.hex(), soft=False) for each in records]
    calls = [read_versions.options(scheduling_strategy=place).remote() for place in places]
    ray.wait(calls, num_returns=len(calls), timeout=QUERY_SECONDS)
    nodes = []
    for record, call in zip(records, calls, strict=True):
        try:
            versions: Any = ray.get(call, timeout=0)
        except RayError:
            versions = {}
        nodes.append(replace(_info(record), **versions))
    return nodes


def _info(record: Any) -> NodeInfo:
    name, ip = record.node_manager_hostname, record.node_manager_address
    return NodeInfo(name, ip, record.is_head_node, int(record.resources_total.get("CPU", 0)))


def _version_reader() -> Callable[[], dict[str, str]]:
    # A nested function is pickled by value, so a node that lacks evoray can still say so.
    def versions() -> dict[str, str]:
        import platform
        from importlib import metadata

        found = {"python": platform.python_version()}
        for name in ("ray", "evoray"):
            try:
                found[name] = metadata.version(name)
            except metadata.PackageNotFoundError:
                found[name] = "none"
        return found

    return versions
