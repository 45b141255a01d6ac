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

from ...storage.documents import json_safe, parquet_bytes
from ...storage.files import write_atomically
from ..runs.settings_file import SettingsFile
from .race import Candidate, Race
from .tuning_file import Brief

SETTINGS_FILE, CANDIDATES_FILE = "settings.json", "candidates.parquet"

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_COLUMNS = pa.schema(
    {
        "round": _WHOLE,
        "status": _TEXT,
        "runs": _WHOLE,
        "failed": _WHOLE,
        "score": _REAL,
        "preset_score": _REAL,
        "wins": _WHOLE,
        "settings": _TEXT,
        "error": _TEXT,
    }
)


@dataclass(frozen=True)
class Tuning:
    """A finished tuning. `settings` are the winner's searched ones, and `path` is their file.

    `candidates` is the table of `candidates.parquet`: the preset first, then the rest as drawn.
    Scores are ratios to `baseline`, unless `measure` is "fitness". `failures` counts failed runs
    by cause, and `left_out` tells of the stations and periods that the data could not serve.
    If no run worked, there are no `settings` and no `path`.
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


def conclude(
    brief: Brief, race: Race, folder: Path, failures: Mapping[str, int], left_out: list[str]
) -> Tuning:
    """Write the table of candidates, and last the winner's settings."""
    start, winner = brief.start, race.alive[0]
    worked = min(winner.scores) < math.inf
    standing = dict.fromkeys(race.alive, "finalist") | ({winner: "winner"} if worked else {})
    rows = [_row(brief, each, race.preset, standing) for each in (race.preset, *race.newcomers)]
    table = pa.Table.from_pylist(rows, _COLUMNS)
    write_atomically(folder / CANDIDATES_FILE, parquet_bytes("candidates", table))
    path, settings = None, {}
    if worked:
        path, settings = folder / SETTINGS_FILE, _searched(brief, winner)
        changes = brief.changes(winner.values)
        tuned = SettingsFile(path, start.model.name, start.preset, changes, brief.last_day)
        write_atomically(path, tuned.content())
    scored = _measure_and_baseline(brief)
    return Tuning(
        start.model.name, *scored, settings, path, brief.last_day, table, dict(failures), left_out
    )


def _measure_and_baseline(brief: Brief) -> tuple[str, str | None]:
    model, measure = brief.start.model, brief.file.measure
    if model.predicts_rows:
        return measure, "the training mean"
    if not model.forecasts:
        return "fitness", None
    return measure, "the commonest class" if measure == "accuracy" else "climatology"


def _searched(brief: Brief, candidate: Candidate) -> dict[str, Any]:
    return {name: candidate.values[name] for name in brief.space.parts}


def _row(
    brief: Brief, candidate: Candidate, preset: Candidate, standing: Mapping[Candidate, str]
) -> dict[str, Any]:
    """Means are over the instances where neither failed, or its own if there are none."""
    pairs = list(zip(candidate.scores, preset.scores, strict=False))
    both = [pair for pair in pairs if max(pair) < math.inf]
    own = [ours for ours, _ in both] or [ours for ours, _ in pairs if ours < math.inf]
    out = "invalid" if candidate.error else "dropped" if candidate.dropped else "outranked"
    return {
        "round": candidate.round,
        "status": standing.get(candidate, out),
        "runs": len(candidate.scores),
        "failed": candidate.scores.count(math.inf),
        "score": fmean(own) if own else None,
        "preset_score": fmean(theirs for _, theirs in both) if both else None,
        "wins": sum(ours < theirs for ours, theirs in pairs),
        "settings": json.dumps(json_safe(_searched(brief, candidate)), default=str),
        "error": candidate.error,
    }
