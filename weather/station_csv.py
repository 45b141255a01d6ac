"""The clean CSV form of a station: `date` and the variables in mm and °C, one row a day."""

import math
import os
from pathlib import Path

from .station import VARIABLES, Station


def station_csv(station: Station) -> bytes:
    """The form that `read_station` reads back exactly. Missing values are empty."""
    columns = [station.span.days().astype(str).tolist()]
    for variable in VARIABLES:
        columns.append(
            ["" if math.isnan(x) else repr(x) for x in station.values(variable).tolist()]
        )
    rows = [("date", *VARIABLES), *zip(*columns, strict=True)]
    return "".join(",".join(row) + "\n" for row in rows).encode()


def write_station(station: Station, path: str | os.PathLike[str]) -> None:
    """Write a station as clean CSV. The file appears whole or not."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(station_csv(station))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
