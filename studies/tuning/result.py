"""What a tuning found, in memory and as files."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import fmean
from typing import Any

import pyarrow as pa

from ...results.run import model_label
from ...storage.documents import json_safe, parquet_bytes
from ...storage.files import write_atomically
from ..runs.settings_file import SettingsFile
from .race import Configuration, Race
from .tuning_file import TuningSpec

SETTINGS_FILE, CANDIDATES_FILE = "settings.json", "candidates.parquet"

_TEXT, _INTEGER, _REAL = pa.string(), pa.int64(), pa.float64()
_COLUMNS = pa.schema(
    {
        "round": _INTEGER,
        "status": _TEXT,
        "runs": _INTEGER,
        "failed": _INTEGER,
        "score": _REAL,
        "preset_score": _REAL,
        "wins": _INTEGER,
        "settings": _TEXT,
        "error": _TEXT,
    }
)


@dataclass(frozen=True)
class Tuning:
    """A finished tuning. `settings` are the winner's searched ones, and `path` is their file.

    `candidates` is the table of `candidates.parquet`: the preset first, then the rest as drawn.
    Scores are ratios to `baseline`, unless `measure` is "fitness". `failures` counts failed runs
    by cause, and `left_out` names the stations and periods that could not be used, and why.
    If no run worked, there are no `settings` and no `path`. `label` names the model and preset.
    """

    model: str
    measure: str
    baseline: str | None
    settings: dict[str, Any]
    path: Path | None
    last_day: date | None
    candidates: pa.Table
    failures: dict[str, int]
    left_out: list[str]
    label: str = ""


def write_result(
    tuning: TuningSpec, race: Race, folder: Path, failures: Mapping[str, int], left_out: list[str]
) -> Tuning:
    """Write the table of candidates, and last the winner's settings."""
    start, name, winner = tuning.start, tuning.start.model.name, race.alive[0]
    worked = min(winner.scores) < math.inf
    statuses = dict.fromkeys(race.alive, "finalist") | ({winner: "winner"} if worked else {})
    rows = [_row(tuning, each, race.preset, statuses) for each in (race.preset, *race.newcomers)]
    table = pa.Table.from_pylist(rows, _COLUMNS)
    write_atomically(folder / CANDIDATES_FILE, parquet_bytes("candidates", table))
    path, settings = None, {}
    if worked:
        path, settings = folder / SETTINGS_FILE, _searched(tuning, winner)
        changes = tuning.changes(winner.values)
        tuned = SettingsFile(path, name, start.preset, changes, tuning.last_day)
        write_atomically(path, tuned.content())
    scoring, label = _measure_and_baseline(tuning), model_label(name, start.preset, winner.values)
    return Tuning(
        name, *scoring, settings, path, tuning.last_day, table, dict(failures), left_out, label
    )


def _measure_and_baseline(tuning: TuningSpec) -> tuple[str, str | None]:
    model, measure = tuning.start.model, tuning.file.measure
    if model.predicts_rows:
        return measure, "the training mean"
    if not model.forecasts:
        return "fitness", None
    return measure, "the commonest class" if measure == "accuracy" else "climatology"


def _searched(tuning: TuningSpec, candidate: Configuration) -> dict[str, Any]:
    return {name: candidate.values[name] for name in tuning.space.parts}


def _row(
    tuning: TuningSpec,
    candidate: Configuration,
    preset: Configuration,
    statuses: Mapping[Configuration, str],
) -> dict[str, Any]:
    """Means are over the instances where both succeeded, or failing that where it alone did."""
    pairs = list(zip(candidate.scores, preset.scores, strict=False))
    both = [pair for pair in pairs if max(pair) < math.inf]
    own = [ours for ours, _ in both] or [ours for ours, _ in pairs if ours < math.inf]
    out = "invalid" if candidate.error else "dropped" if candidate.dropped else "outranked"
    return {
        "round": candidate.round,
        "status": statuses.get(candidate, out),
        "runs": len(candidate.scores),
        "failed": candidate.scores.count(math.inf),
        "score": fmean(own) if own else None,
        "preset_score": fmean(theirs for _, theirs in both) if both else None,
        "wins": sum(ours < theirs for ours, theirs in pairs),
        "settings": json.dumps(json_safe(_searched(tuning, candidate)), default=str),
        "error": candidate.error,
    }
