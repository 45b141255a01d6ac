"""`evoray data`: what was read from a station's files, and how."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...runtime.options import listed, option
from ...storage.documents import json_safe, with_header
from ...storage.files import write_atomically
from ...weather import Station
from ...weather.reading import ReadOptions, StationFiles
from ...weather.station_csv import station_csv
from .summary import summary


@dataclass(frozen=True)
class DataReport:
    """`content` is what `evoray data --json` prints.

    Where the data has several stations and none was chosen, it lists them and `station` is None.
    """

    station: Station | None
    content: dict[str, Any]


def describe_data(
    data: Any,
    *,
    station: str | None = None,
    units: str | Sequence[str] | None = None,
    date_format: str | None = None,
    column: Sequence[str] | Mapping[str, str | int] | None = None,
    missing: Sequence[str] | None = None,
    to_csv: str | os.PathLike[str] | None = None,
) -> DataReport:
    """Read a station as `read_station` does, and say how, what it holds and what it can test.

    `to_csv` names a file for the clean form, which must not be one of those read.
    """
    if to_csv is not None:
        _check_target(Path(to_csv), data)
    files = StationFiles(data, ReadOptions.of(units, date_format, column, missing))
    if station is None and to_csv is None and len(files.ids) > 1:
        ids = [{"id": id, "name": files.full_name(id) or None} for id in files.ids]
        return DataReport(None, with_header("stations", {"stations": ids}))
    found = files.station(station)
    if to_csv is not None:
        # Resolved, so that a link is followed and not replaced.
        write_atomically(Path(to_csv).resolve(), station_csv(found))
    return DataReport(found, json_safe(with_header("data", summary(found))))


def _check_target(target: Path, data: Any) -> None:
    given = option("to_csv", str(target))
    if not target.resolve().parent.is_dir():
        raise InputError(f"{given}: there is no folder {target.parent}. Make it first.")
    if not target.exists():
        return
    if not target.is_file():
        raise InputError(f"{given} is no plain file. Name one.")
    for each in listed(data):
        text = os.path.expanduser(each) if isinstance(each, str | os.PathLike) else ""  # noqa: PTH111
        for path in map(Path, text and [text, *glob.glob(text, recursive=True)]):  # noqa: PTH207
            if path.exists() and path.samefile(target):
                raise InputError(f"{given} would overwrite the data. Name another file.")
