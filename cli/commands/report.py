"""`evoray report`."""

from pathlib import Path
from typing import Annotated

import typer

from ... import studies
from ..output.terminal import show


def report(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="The --out of a run, a sweep or a price, or a sweep's s3:// mirror."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: report.html in the folder.")
    ] = None,
) -> None:
    """Write one HTML page that needs no network. A sweep may still be running."""
    written = studies.report(folder, out)
    show([written.answer, *filter(None, [written.verdict]), f"The report is in {written.path}."])
