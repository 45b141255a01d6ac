"""`evoray predict`."""

import csv
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..station_options import data_option, reads_station


@reads_station
def predict(
    run: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its model.json.")],
    data: Annotated[Any, data_option("A station's daily data, or a table.")],
    period: Annotated[
        str | None,
        typer.Option(help="Such as 2016. Default: the days that the model has not seen."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="FILE.py:NAME", help="The plug-in, if it is not installed."),
    ] = None,
) -> None:
    """Forecast with a stored model, as CSV on standard output."""
    from ... import studies
    from ..output.display import Display

    with Display() as display:
        table = studies.predict(run, data, period=period, model=model, progress=display)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(table.column_names)
    for row in table.to_pylist():
        writer.writerow(
            float(f"{cell:.10g}") if isinstance(cell, float) else cell for cell in row.values()
        )
