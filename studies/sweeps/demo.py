"""A small sweep that needs no data."""

import json
import os
import re
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.progress import Progress
from ...storage.files import write_atomically
from ...storage.folders import locked
from ...weather import Station, synthetic_station, write_station
from ...weather.source import load_station
from .execution import sweep

_STUDY = """\
data = {data}
models = ["dgp", "rain-gp", "climatology"]
test = "{test}"
seeds = 3
"""


def demo(
    out: str | os.PathLike[str],
    data: Any = None,
    *,
    workers: int | None = None,
    progress: Progress | None = None,
) -> tuple[Path, pa.Table]:
    """Sweep a station's last year that can be scored, or ten years of three synthetic stations.

    The study file and its data are left in a folder under `out`, which is returned with the
    results, to be changed and run again with `sweep`.
    """
    progress = progress or Progress()
    if data is None:
        progress.note("The stations are synthetic: a seeded generator made up their weather.")
        stations = {f"synthetic-{seed}": synthetic_station(seed) for seed in (1, 2)}
        stations["synthetic-with-signal"] = synthetic_station(3, planted=True)
        folder = Path(out) / "synthetic"
    else:
        station = load_station(data, progress)
        name = re.sub(r"[/\\\x00]", "-", station.name)  # an id in a file may hold anything
        stations, folder = {name: station}, Path(out) / f"station-{name}"
    # The last days of a test year are scored on the January after it.
    end = min(map(_last_rain, stations.values()))
    year = end.year - 1 - (end.month == 1 and end.day < 30)
    study = _STUDY.format(
        data=json.dumps([f"{name}.csv" for name in stations], ensure_ascii=False),
        # One year's errors are too noisy to show which station has a signal.
        test=f"{year - 9}:{year}" if data is None else year,
    )
    with locked(folder):
        for name, station in stations.items():
            if not (folder / f"{name}.csv").exists() or data is not None:
                write_station(station, folder / f"{name}.csv")
        if not (folder / "study.toml").exists():
            write_atomically(folder / "study.toml", study.encode())
    return folder, sweep(folder / "study.toml", folder, workers=workers, progress=progress)


def _last_rain(station: Station) -> date:
    """The last day with rainfall data. Other variables may go on longer."""
    days = station.span.days()[~np.isnan(station.values("prcp_mm"))]
    return days[-1].item() if len(days) else station.span.last
