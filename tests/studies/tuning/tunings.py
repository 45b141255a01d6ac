"""Tiny tuning files, and what must be the same in two tunings."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from evoray.studies.tuning.tuner import tune
from evoray.weather import Station
from tests.studies.specimens import save_station, station

MODEL = "planted.py:Planted"
DIAL = "dial = { low = 0, high = 1 }\ngear = { low = 0, high = 9 }"


def short_station(seed):
    """The years that the planted model's tunings need. They are quicker to read than all."""
    days, rain = station(seed).span.days(), station(seed).values("prcp_mm")
    kept = (days >= np.datetime64("2006-01-01")) & (days < np.datetime64("2011-03-01"))
    return Station.from_columns("x", "x", days[kept], {"prcp_mm": rain[kept]})


def write_tuning(folder, search=DIAL, stations=None, **keys):
    """A tuning of the planted model on stations a and b. A key that is None is left out."""
    folder.mkdir(exist_ok=True)
    shutil.copy(Path(__file__).with_name("planted.py"), folder)
    for name, each in (
        {"a": short_station(1), "b": short_station(2)} if stations is None else stations
    ).items():
        save_station(each, folder / f"{name}.csv")
    usual = {"model": MODEL, "data": "*.csv", "test_years": "2008:2010", "train_years": 1}
    keys = usual | {"hold_out": "2012", "budget": 30} | keys
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None]
    (folder / "tuning.toml").write_text("\n".join([*lines, "[search]", search, ""]))
    return folder / "tuning.toml"


def tune_here(tuning, out="out", **options):
    return tune(tuning, tuning.parent / out, workers=0, **options)


def fits(folder):
    """How often the planted model in this folder has been fitted."""
    return (folder / "fits.txt").stat().st_size


def answer(out):
    """All of a tuning's folder that must owe nothing to timing or placement."""
    results = pq.read_table(out / "sweep/results.parquet").drop_columns(["seconds", "node"])
    files = [(out / name).read_bytes() for name in ("settings.json", "tuning.json")]
    return files, pq.read_table(out / "candidates.parquet").to_pylist(), results.to_pylist()
