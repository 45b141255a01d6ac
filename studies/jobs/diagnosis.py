"""Whether this machine and a cluster can work together."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...cluster import connect
from ...cluster.connection import cluster_to_check
from ...cluster.head.node import run_node as run_node  # for the facade
from ...cluster.jobs.client import JobsClient
from ...cluster.node_info import NodeInfo, own_versions, query_nodes, registered_nodes
from ...runtime.errors import ClusterError
from ...runtime.progress import Progress
from ...runtime.wording import some_of
from .control import PROGRAM

_LABELS = {"python": "Python", "ray": "Ray", "evoray": "evoray"}


@dataclass(frozen=True)
class Diagnosis:
    """This machine's `versions` (python, ray, evoray), a cluster's nodes, and what is wrong.

    A node has a `name`, an `ip`, `head`, `cpus`, and the three versions, which are None if it
    could not be asked.
    """

    versions: dict[str, str]
    nodes: list[NodeInfo]
    problems: list[str]


def diagnose(address: str | None = None, *, progress: Progress | None = None) -> Diagnosis:
    """Look at the cluster at a Jobs URL or a head's host:port.

    With None, try the one that RAY_ADDRESS names, or else a private one. A cluster that cannot be
    reached, or that refuses the token, raises `ClusterError`.
    """
    if address is None:
        address = cluster_to_check(progress or Progress())
    own, by_url = own_versions(), address is not None and "://" in address
    if address is None:
        nodes, problems = _connect_and_query(None), []
    else:
        nodes, problems = _through_jobs(address) if by_url else _through_head(address)
    nodes.sort(key=lambda node: (not node.head, node.name, node.ip))
    if not problems:
        problems = [
            f"{node.name} did not answer. See whether it is unreachable or overloaded."
            for node in nodes
            if node.python is None
        ]
    # A job's driver runs on the head, so this machine's Python and Ray do not count there.
    problems += _mismatches(nodes, {"evoray": own["evoray"]} if by_url else own)
    if not any(node.cpus for node in nodes):
        problems.append("The cluster has no CPUs. Start a worker node.")
    return Diagnosis(own, nodes, problems)


def _through_jobs(url: str) -> tuple[list[NodeInfo], list[str]]:
    client = JobsClient(url)
    try:
        with client.remote_call(PROGRAM, ["nodes"]) as (nodes, _):
            return [NodeInfo(**node) for node in nodes], []
    except ClusterError as error:
        return client.nodes(), [str(error)]


def _through_head(address: str) -> tuple[list[NodeInfo], list[str]]:
    registered = registered_nodes(address)
    try:
        return _connect_and_query(address), []
    except ClusterError as error:
        return registered, [str(error)]


def _connect_and_query(address: str | None) -> list[NodeInfo]:
    with connect(address=address):
        return query_nodes()


def _mismatches(nodes: list[NodeInfo], own: dict[str, str]) -> Iterator[str]:
    for part, label in _LABELS.items():
        places: dict[str, list[str]] = {own[part]: ["this machine"]} if part in own else {}
        for node in nodes:
            if version := getattr(node, part):
                places.setdefault(version, []).append(node.name)
        if len(places) > 1:
            found = "; ".join(f"{each} on {some_of(names, 3)}" for each, names in places.items())
            yield f"The versions of {label} differ: {found}. Install the same everywhere."
