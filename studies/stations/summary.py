"""What a station's record holds, as `evoray data` shows it and `result.json` records it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.errors import InputError
from ...runtime.options import option
from ...storage.documents import json_safe, with_header
from ...storage.files import write_atomically
from ...storage.objects import require_local
from ...weather import Days, Floats, Period, Station
from ...weather.gaps import longest_runs
from ...weather.reading import ReadOptions, StationFiles
from ...weather.reading.station_files import expanded
from ...weather.source import notes_of, reading_of, warnings_of
from ...weather.station import VARIABLES
from ...weather.station_csv import station_csv
from ...weather.temperature.indices import daily_mean
from .testable_years import find_testable_years

_GAPS_NAMED = 3
_RECORDED = 20
_MOST_CACHED = 1000
_OWN = ("source", "notes", "cautions")

_contents: dict[str, dict[str, Any]] = {}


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
    zero: Sequence[str] | None = None,
    encoding: str | None = None,
    overlap: str | None = None,
    to_csv: str | os.PathLike[str] | None = None,
) -> DataReport:
    """Read a station as `read_station` does, and say how, what it holds and what it can test.

    `to_csv` names a file for the clean form, which must not be one of those read.
    """
    if to_csv is not None:
        _check_target(Path(to_csv), data)
    options = ReadOptions.of(
        units, date_format, column, missing, zero, encoding, overlap, station is not None
    )
    files = StationFiles(data, options)
    if station is None and to_csv is None and len(files.ids) > 1:
        ids = [{"id": id, "name": files.full_name(id) or None} for id in files.ids]
        return DataReport(None, with_header("stations", {"stations": ids}))
    found = files.station(station)
    if to_csv is not None:
        # Resolved, so that a link is followed and not replaced.
        write_atomically(Path(to_csv).resolve(), station_csv(found))
    return DataReport(found, json_safe(with_header("data", summary(found))))


def _check_target(target: Path, data: Any) -> None:
    require_local(target, "to_csv")
    given = option("to_csv", str(target))
    if not target.resolve().parent.is_dir():
        raise InputError(f"{given}: there is no folder {target.parent}. Make it first.")
    if not target.exists():
        return
    if not target.is_file():
        raise InputError(f"{given} is no plain file. Name one.")
    for path in (Path(each) for each in expanded(data) if isinstance(each, str)):
        if path.exists() and path.samefile(target):
            raise InputError(f"{given} would overwrite the data. Name another file.")


def summary(station: Station, most: int | None = None) -> dict[str, Any]:
    """The station as JSON values, with at most `most` files, notes and warnings in a list."""
    return {
        "station": station.name,
        "source": station.source,
        "span": str(station.span),
        "sha256": station.sha256,
        "origins": _origins(station, most),
        "notes": _first(notes_of(station), most),
        "cautions": _first(warnings_of(station), most),
        "unmeasured": [
            {
                "variable": each.variable,
                "reason": each.reason.value,
                "days": len(each.days),
                "span": str(Period(each.days[0].item(), each.days[-1].item())),
            }
            for each in station.unmeasured
        ],
        **_content(station),
    }


def data_record(station: Station) -> dict[str, Any]:
    """The summary that a run keeps, which stays small for a station of a hundred files."""
    return summary(station, _RECORDED) | reading_of(station)


def _origins(station: Station, most: int | None) -> list[dict[str, Any]]:
    """Files that were read alike share an entry."""
    alike: dict[str, tuple[list[str], dict[str, Any]]] = {}
    for origin in station.origins:
        how = {name: value for name, value in asdict(origin).items() if name not in _OWN}
        alike.setdefault(repr(how), ([], how))[0].append(origin.source)
    return [{"sources": _first(sources, most), **how} for sources, how in alike.values()]


def _first(texts: list[str], most: int | None) -> list[str]:
    if most is None or len(texts) <= most:
        return texts
    return [*texts[:most], f"and {len(texts) - most} more"]


def _content(station: Station) -> dict[str, Any]:
    """Cached by hash, because a worker gets a new copy of the station with each task."""
    if station.sha256 not in _contents:
        if len(_contents) >= _MOST_CACHED:
            _contents.clear()
        days, series = station.span.days(), _series(station)
        _contents[station.sha256] = {
            "gaps": {name: _gaps(days, np.isnan(values)) for name, values in series.items()},
            "annual": annual_figures(station),
            "test_years": find_testable_years(station),
        }
    return _contents[station.sha256]


def _series(station: Station) -> dict[str, Floats]:
    series = {name: station.values(name) for name in VARIABLES}
    series["mean_c"] = daily_mean(station, station.span.days())
    return {name: values for name, values in series.items() if not np.isnan(values).all()}


def _gaps(days: Days, missing: Any) -> dict[str, Any]:
    runs = longest_runs(days, missing)
    longest = list(map(str, runs[:_GAPS_NAMED]))
    return {"missing_days": int(missing.sum()), "count": len(runs), "longest": longest}


def annual_figures(station: Station) -> dict[str, Any]:
    """Rain's total and each temperature's mean over the known days of each calendar year."""
    days, series = station.span.days(), _series(station)
    years = days.astype("datetime64[Y]")
    lengths = np.diff(np.arange(years[0], years[-1] + 2).astype("datetime64[D]")).astype(np.int64)
    year = (years - years[0]).astype(np.int64)
    values, missing = {}, {}
    for name, each in series.items():
        known = ~np.isnan(each)
        counts = np.bincount(year[known], minlength=len(lengths))
        sums = np.bincount(year[known], each[known], len(lengths))
        figures = (sums if name == "prcp_mm" else sums / counts.clip(1)).round(2) + 0.0
        values[name] = [x if n else None for x, n in zip(figures.tolist(), counts, strict=True)]
        missing[name] = (lengths - counts).tolist()
    return {"first_year": days[0].item().year, "values": values, "missing_days": missing}
