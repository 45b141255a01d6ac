"""Whether this machine and a cluster are fit to work together."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...cluster import ClusterError, connect
from ...cluster import run_node as run_node  # for the facade
from ...cluster.jobs.client import Jobs
from ...cluster.jobs.port import is_url
from ...cluster.survey import Node, own_versions, questioned_nodes, registered_nodes
from .control import PROGRAM

_LABELS = {"python": "Python", "ray": "Ray", "evoray": "evoray"}


@dataclass(frozen=True)
class Diagnosis:
    """This machine's `versions` (python, ray, evoray), a cluster's nodes, and what is wrong.

    A node has a `name`, an `ip`, `head`, `cpus`, and the three versions, which are None if it
    could not be asked.
    """

    versions: dict[str, str]
    nodes: list[Node]
    problems: list[str]


def diagnose(address: str | None = None) -> Diagnosis:
    """Look at the cluster at a Jobs URL or a head's host:port. With None, try a private one.

    A cluster that cannot be reached, or that refuses the token, raises `ClusterError`.
    """
    own, by_url = own_versions(), address is not None and is_url(address)
    if address is None:
        nodes, problems = _questioned(None), []
    else:
        nodes, problems = _through_jobs(address) if by_url else _through_head(address)
    nodes.sort(key=lambda node: (not node.head, node.name, node.ip))
    if not problems:
        problems = [
            f"{node.name} did not answer. See whether it is cut off or overloaded."
            for node in nodes
            if node.python is None
        ]
    # A job's driver runs on the head, so this machine's Python and Ray do not count there.
    problems += _mismatches(nodes, {"evoray": own["evoray"]} if by_url else own)
    if not any(node.cpus for node in nodes):
        problems.append("The cluster has no CPUs. Start a worker node.")
    return Diagnosis(own, nodes, problems)


def _through_jobs(url: str) -> tuple[list[Node], list[str]]:
    jobs = Jobs(url)
    try:
        with jobs.errand(PROGRAM, ["nodes"]) as (nodes, _):
            return [Node(**node) for node in nodes], []
    except ClusterError as error:
        return jobs.nodes(), [str(error)]


def _through_head(address: str) -> tuple[list[Node], list[str]]:
    registered = registered_nodes(address)
    try:
        return _questioned(address), []
    except ClusterError as error:
        return registered, [str(error)]


def _questioned(address: str | None) -> list[Node]:
    with connect(address=address):
        return questioned_nodes()


def _mismatches(nodes: list[Node], own: dict[str, str]) -> Iterator[str]:
    for part, label in _LABELS.items():
        places: dict[str, list[str]] = {own[part]: ["this machine"]} if part in own else {}
        for node in nodes:
            if version := getattr(node, part):
                places.setdefault(version, []).append(node.name)
        if len(places) > 1:
            found = "; ".join(f"{version} on {_some(names)}" for version, names in places.items())
            yield f"The versions of {label} differ: {found}. Install the same everywhere."


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
