"""`evoray doctor`."""

from typing import Annotated

import typer

from ...runtime.wording import counted
from ..output.terminal import aligned, show


def doctor(
    address: Annotated[
        str | None,
        typer.Option(metavar="URL|HOST:PORT", help="The cluster to check. Default: a local one."),
    ] = None,
) -> None:
    """Show a cluster's nodes and cores, and whether Python, Ray and evoray versions match."""
    from ... import studies

    found = studies.diagnose(address)
    rows = [
        ["node", "address", "role", "cores", "Python", "Ray", "evoray"],
        ["this machine", "", "client", "", *found.versions.values()],
    ]
    for each in found.nodes:
        versions = [version or "?" for version in (each.python, each.ray, each.evoray)]
        role = "head" if each.head else "worker"
        rows.append([each.name, each.ip, role, str(each.cpus), *versions])
    cores = sum(each.cpus for each in found.nodes)
    size = f"{counted(len(found.nodes), 'node')}, {counted(cores, 'core')}."
    show([*aligned(rows, left=3), "", size, *(found.problems or ["No problems found."])])
    if found.problems:
        raise typer.Exit(1)
