"""`evoray doctor` and `evoray node`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ... import studies
from ...runtime.signals import Stopped, stop_on_signals
from ...runtime.wording import counted
from ..output.display import Display
from ..output.terminal import aligned, show


def doctor(
    address: Annotated[
        str | None,
        typer.Option(
            metavar="URL|HOST:PORT",
            help="The cluster to check. Default: RAY_ADDRESS, or a local one.",
        ),
    ] = None,
) -> None:
    """Show a cluster's nodes and cores, and whether Python, Ray and evoray versions match."""
    with Display() as display:
        found = studies.diagnose(address, progress=display)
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


def node(
    join: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Be a worker of this head. Default: be a head."),
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|IP",
            help="This machine, as other nodes reach it. A head without it uses loopback only.",
        ),
    ] = None,
    cpus: Annotated[int | None, typer.Option(help="Cores to offer. Default: all.")] = None,
    port: Annotated[int | None, typer.Option(help="A head's own port. Default: 6379.")] = None,
    jobs_port: Annotated[
        int | None, typer.Option(help="A head's Jobs port. Default: 8265.")
    ] = None,
    results: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where a head keeps results. Default: ~/evoray-results."),
    ] = None,
) -> None:
    """Run a cluster's head or a worker until stopped. It needs a token in RAY_AUTH_TOKEN."""
    with suppress(Stopped), stop_on_signals():  # a signal is how a node is meant to end
        studies.run_node(
            join=join, host=host, cpus=cpus, port=port, jobs_port=jobs_port, results=results
        )
