"""The clean CSV form of a station: `date` and the variables in mm and °C, one row a day."""

import math
import os
from pathlib import Path

from ..storage.files import write_atomically
from .station import VARIABLES, Station


def station_csv(station: Station) -> bytes:
    """The form that `read_station` reads back exactly. Missing values are empty."""
    columns = [station.span.days().astype(str).tolist()]
    for values in map(station.values, VARIABLES):
        columns.append(["" if math.isnan(x) else repr(x) for x in values.tolist()])
    rows = [("date", *VARIABLES), *zip(*columns, strict=True)]
    return "".join(",".join(row) + "\n" for row in rows).encode()


def write_station(station: Station, path: str | os.PathLike[str]) -> None:
    """Write a station as clean CSV. The file is replaced atomically."""
    write_atomically(Path(path), station_csv(station), durable=False)
