"""What a station's record holds, as `evoray data` shows it and `result.json` records it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...weather import Days, Floats, Station
from ...weather.gaps import longest_runs
from ...weather.source import notes_of, reading_of, warnings_of
from ...weather.station import VARIABLES
from ...weather.temperature.indices import daily_mean
from .testable_years import find_testable_years

_GAPS_NAMED = 3
_RECORDED = 20
_MOST_CACHED = 1000
_OWN = ("source", "notes", "cautions")

_contents: dict[str, dict[str, Any]] = {}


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
