"""Tiny runs and studies, and ways to look at what they leave."""

import functools
import json
import os
import shutil
from pathlib import Path

import pyarrow.parquet as pq

from evoray.studies import Progress, run, sweep
from evoray.weather import Station, synthetic_station, write_station

TINY = {"population": 20, "generations": 3, "max_depth": 4}
YEARS = {"train": "2010:2011", "test": "2012"}
ISLANDS = {"islands": 3, "migration_interval": 2, "migrants": 2, "generations": 5}


@functools.cache
def station(seed=1):
    """Rain from 2000 to 2013, so that lags are known from 2010 on."""
    whole = synthetic_station(seed, 2000, 2013)
    rain = {"prcp_mm": whole.values("prcp_mm")}
    return Station.from_columns(whole.name, whole.source, whole.span.days(), rain)


_CSV = {}


def save_station(each, path):
    """`write_station`, which formats each station only once."""
    if each.sha256 not in _CSV:
        write_station(each, path)
        _CSV[each.sha256] = path.read_bytes()
    path.write_bytes(_CSV[each.sha256])


def preset_for(models, tuned):
    """`paper`, whose model shows what its search found. A tiny guarded search keeps nothing."""
    return {"preset": "paper"} if {"dgp", "rain-gp"} & set(models) and not tuned else {}


def tiny_run(out=None, model="dgp", data=None, settings=None, **options):
    settings = ({} if model == "climatology" else TINY) | (settings or {})
    options = preset_for([model], "settings_file" in options) | options
    return run(model, data or station(), out=out, settings=settings, **YEARS | options)


def write_study(folder, tables="", stations=None, **keys):
    """A study of stations a and b, or of `stations`. A key that is None is left out."""
    for name, each in (stations or {"a": station(1), "b": station(2)}).items():
        save_station(each, folder / f"{name}.csv")
    keys = {"data": ["*.csv"], "models": ["rain-gp"], **YEARS, "seeds": 2} | keys
    keys = preset_for(keys["models"], "settings_files" in keys) | keys
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None]
    if not set(keys["models"]) <= {"climatology", "burn"}:
        lines += ["[settings]", *(f"{key} = {value}" for key, value in TINY.items())]
    (folder / "study.toml").write_text("\n".join([*lines, tables, ""]))
    return folder / "study.toml"


def sweep_here(study, out=None, **options):
    return sweep(study, out or study.parent / "out", workers=0, **options)


def snapshot(folder):
    """Every file's content, but for the empty lock."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def substance(folder):
    """All of a run's or a sweep's files that must owe nothing to timing or placement."""
    timing = ["seconds", "node", "node_rows", "node_rows_saved"]
    found = {}
    for name, content in snapshot(folder).items():
        if name.endswith("model.json"):
            found[name] = content
        elif name.endswith("result.json"):
            result = json.loads(content)
            found[name] = result["train"], result["test"], result["search"]["evaluations"]
        elif name.endswith(".parquet"):
            table = pq.ParquetFile(folder / name).read()
            found[name] = table.drop_columns([c for c in timing if c in table.column_names])
    assert found
    return found


class Listener(Progress):
    """Keeps what it hears, and calls `act` with each count."""

    def __init__(self, act=None):
        self.notes, self.counts, self._act = [], [], act

    def note(self, text):
        self.notes.append(text)

    def advance(self, done, total, unit, detail):
        self.counts.append(done)
        if self._act:
            self._act(done)

    def heard(self, *facts):
        """Whether one note holds all of these."""
        return any(all(fact in note for fact in facts) for note in self.notes)


class Trap:
    """A copy of `trapped.py` in a folder. Until it is set, it is plain DGP."""

    def __init__(self, folder):
        self.model = f"{shutil.copy(Path(__file__).with_name('trapped.py'), folder)}:Trapped"
        self._file = folder / "trap.json"

    def set(self, call, signal, spare=None, victim=None):
        """One process but `spare` signals `victim`, or itself, when it scores a `call`th time."""
        order = {"call": call, "signal": signal, "spare": spare, "victim": victim}
        self._file.write_text(json.dumps(order))

    @property
    def sprung(self):
        return self._file.with_suffix(".sprung").exists()


class Wayward:
    """A copy of `wayward.py` in a folder, with orders such as {"fit a": "crash"}."""

    def __init__(self, folder, orders=None):
        self.path = Path(shutil.copy(Path(__file__).with_name("wayward.py"), folder))
        (folder / "orders.json").write_text(json.dumps(orders or {}))

    def line_of(self, code):
        """The place of a statement, as a traceback gives it."""
        lines = [line.strip() for line in self.path.read_text().splitlines()]
        return f'wayward.py", line {lines.index(code) + 1}'

    def calls(self, here):
        """The places that were called in this process, or else in others."""
        file = self.path.with_name("calls.txt")
        calls = map(str.split, file.read_text().splitlines() if file.exists() else [])
        return {place for place, pid in calls if (int(pid) == os.getpid()) == here}
