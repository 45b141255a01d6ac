"""`evoray node`."""

from pathlib import Path
from typing import Annotated

import typer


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
    from ... import studies

    studies.run_node(
        join=join, host=host, cpus=cpus, port=port, jobs_port=jobs_port, results=results
    )
