"""Each station's region and climate, from folders of station files and from tables."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.errors import DataError, InputError
from ...runtime.options import option
from ...storage.tables.columns import texts
from ...storage.tables.data_table import DataTable
from ...weather import Station, read_station
from .table_scores import holds_scores, scores_in

_LEAST_DAYS = 347  # 95% of a year


@dataclass
class Climates:
    """Regions and properties by station, and notes on what the tables' reader skipped."""

    regions: dict[str, str] = field(default_factory=dict)
    properties: dict[str, dict[str, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_climates(
    paths: Sequence[str | os.PathLike[str]], stations: Sequence[str], missing: Any = None
) -> Climates:
    """Where there are several folders, each is a region. Tables add to that, and override it."""
    climates, names = Climates(), {_key(station): station for station in stations}
    folders = [Path(path) for path in paths if Path(path).is_dir()]
    short = len({folder.resolve().name for folder in folders}) == len(folders)
    for folder in folders:
        for station, file in _station_files(folder, names).items():
            climates.properties[station] = rain_climate(read_station(file, missing=missing))
            if len(folders) > 1:
                climates.regions[station] = folder.resolve().name if short else str(folder)
    for path in paths:
        if not Path(path).is_dir():
            data = DataTable.read(path, for_scores=True).with_missing(missing)
            climates.notes += (f"{data.source}: {warning}" for warning in data.warnings)
            _add_table(climates, data, names)
    if not (climates.regions or any(climates.properties.values())):
        raise InputError(
            f"{', '.join(map(str, paths))} has nothing on any station, such as {stations[0]!r}. "
            f"Give {option('climate')} a folder of station files with rain, named as the stations "
            "are, or a table with the stations' names in its first column."
        )
    return climates


def rain_climate(station: Station) -> dict[str, float]:
    """The properties of the DGP paper's Table 18, over the whole record. Gaps count as unknown."""
    rain = station.values("prcp_mm")
    wet, dry = rain > 0, rain == 0
    if not wet.any():
        return {}
    years = station.span.days().astype("datetime64[Y]")
    each_year = (rain[years == year] for year in np.unique(years))
    totals = [
        float(np.nanmean(days)) * max(len(days), 365)
        for days in each_year
        if np.isfinite(days).sum() >= _LEAST_DAYS
    ]
    low, high = np.percentile(rain[wet], [25, 75])
    found = {
        "dry_days_percent": 100 * dry.sum() / (dry | wet).sum(),
        "mean_dry_spell_days": _mean_spell(dry, wet),
        "mean_wet_spell_days": _mean_spell(wet, dry),
        "annual_rain_mm": np.mean(totals) if totals else math.nan,
        "annual_rain_sd_mm": np.std(totals, ddof=1) if len(totals) > 1 else math.nan,
        "highest_day_mm": rain[wet].max(),
        "wet_day_iqr_mm": high - low,
    }
    return {name: float(value) for name, value in found.items() if math.isfinite(value)}


def _station_files(folder: Path, names: dict[str, str]) -> dict[str, Path]:
    """Each station's file. The longest name wins, since a station's own may hold a dot."""
    files: dict[str, Path] = {}
    for file in sorted(folder.iterdir()):
        if not file.is_file() or file.name.startswith("."):
            continue
        parts = file.name.split(".")
        stems = (_key(".".join(parts[:count])) for count in range(len(parts), 0, -1))
        station = next((names[stem] for stem in stems if stem in names), None)
        if station and files.setdefault(station, file) != file:
            raise InputError(
                f"{folder} has two files for {station!r}: {files[station].name} and "
                f"{file.name}. Move one out of the folder."
            )
    return files


def _mean_spell(inside: np.ndarray, outside: np.ndarray) -> float:
    """The mean length of a spell. Only pairs of known days count, so a gap ends no spell."""
    stays, ends = (int((inside[:-1] & then[1:]).sum()) for then in (inside, outside))
    return (stays + ends) / ends if ends else math.nan


def _add_table(climates: Climates, data: DataTable, names: dict[str, str]) -> None:
    first, *columns = data.table.column_names
    keys = [_key(name) for name in texts(data, first)]
    if len(set(keys)) < len(keys):
        raise DataError(f"{data.source} names a station twice in {first!r}. Keep one row of each.")
    rows = {names[key]: row for row, key in enumerate(keys) if key in names}
    words = [c for c in columns if c.casefold() == "region"]
    words = words or [column for column in columns if not holds_scores(data, column)]
    if len(words) > 1:
        raise DataError(f"{data.source} has several columns of text. Name one of them `region`.")
    for column in columns:
        if column in words:
            regions = texts(data, column)
            climates.regions |= {name: regions[row] for name, row in rows.items() if regions[row]}
        elif holds_scores(data, column):
            values = scores_in(data, column)
            for name, row in rows.items():
                if not math.isnan(values[row]):
                    climates.properties.setdefault(name, {})[column] = values[row]


def _key(name: str) -> str:
    """Des Moines and des-moines are one station."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name
