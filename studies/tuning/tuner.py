"""A tuning from its file to its result, and its dry run."""

import json
import math
import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

import pyarrow as pa

from ...results.run import model_label
from ...results.uncertainty.skill import Skill
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.documents import json_safe, parquet_bytes
from ...storage.files import write_atomically
from ...storage.folders import locked
from ..runs.settings_file import SPLIT, SettingsFile
from ..runs.single_run import check_workers
from ..sweeps.entry import CellFolders
from ..sweeps.execution import Estimate
from ..sweeps.given import StudyLike
from ..sweeps.workers import Workers, open_workers
from .evidence import skill_on
from .proposals import SETTINGS_FILE, TuningRecord, resumed
from .race import Configuration, Race
from .run_score import RunScore
from .scoring import Instances, Scorer, ended_runs, preflight
from .tuning_file import TuningSpec, read_tuning

CANDIDATES_FILE = "candidates.parquet"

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
    Scores are ratios to `baseline`, if there is one. Otherwise `measure` is "fitness",
    "hypervolume", or "score" for the problem's own metric, which `score_label` names and in which
    the best constant has `baseline_score`. These are in their own sign. `failures` counts failed
    and infeasible runs by cause, and `left_out` names the stations and periods that could not be
    used, and why. If no run worked, there are no `settings` and no `path`. `label` names the model
    and preset. `skill` and `skill_over_preset` are the winner's on the runs that chose it, if
    there is a `baseline`.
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
    skill: Skill | None = None
    skill_over_preset: Skill | None = None
    higher_is_better: bool = False
    score_label: str = ""
    baseline_score: float | None = None


def _write_result(
    tuning: TuningSpec, race: Race, folder: Path, scorer: Scorer, instances: Instances
) -> Tuning:
    """Write the table of candidates, and last the winner's settings."""
    start, name, winner = tuning.start, tuning.start.model.name, race.alive[0]
    worked = min(winner.scores) < math.inf
    searched = list(tuning.space.parts)
    rows = {each: _row(each, race.preset, searched) for each in (race.preset, *race.newcomers)}
    scoring = scorer.measure or RunScore(tuning.file.measure if _predicts(tuning) else "fitness")
    for row in rows.values():
        row |= {name: scoring.shown(row[name]) for name in ("score", "preset_score")}
    for each in race.alive:
        rows[each]["status"] = "winner" if each is winner and worked else "finalist"
    table = pa.Table.from_pylist([*rows.values()], _COLUMNS)
    write_atomically(folder / CANDIDATES_FILE, parquet_bytes("candidates", table))
    path, settings = None, {}
    if worked:
        path, settings = folder / SETTINGS_FILE, {key: winner.values[key] for key in searched}
        split = SPLIT if start.model.predicts_rows and not tuning.last_day else ()
        split = [key for key in split if key in winner.values]
        changes = {key: winner.values[key] for key in (*tuning.fixed, *split, *searched)}
        tuned = SettingsFile(path, name, start.preset, changes, tuning.last_day)
        write_atomically(path, tuned.content())
    baseline = _baseline(tuning, scoring.measure)
    label = model_label(name, start.preset, winner.values)
    skill, over_preset = (
        skill_on(instances.order, winner.scores, others) if baseline else None
        for others in ([1.0] * len(winner.scores), race.preset.scores)
    )
    counts = table, dict(scorer.failures), instances.left_out
    found = name, scoring.measure, baseline, settings, path, tuning.last_day, *counts, label
    own = scoring.higher_is_better, scoring.label, scoring.baseline
    return Tuning(*found, skill, over_preset, *own)


def _predicts(tuning: TuningSpec) -> bool:
    return tuning.start.model.predicts_rows or tuning.start.model.forecasts


def _baseline(tuning: TuningSpec, measure: str) -> str | None:
    """What the scores are ratios to, if they are."""
    if measure in ("fitness", "hypervolume", "score"):
        return None
    if tuning.start.model.predicts_rows:
        return (
            "the seasonal naive forecast" if tuning.start.model.is_series else "the training mean"
        )
    return "the commonest class" if measure == "accuracy" else "climatology"


def _row(candidate: Configuration, preset: Configuration, searched: list[str]) -> dict[str, Any]:
    """Means cover the instances where both runs worked, or if none, those where its own did."""
    pairs = list(zip(candidate.scores, preset.scores, strict=False))
    both = [pair for pair in pairs if max(pair) < math.inf]
    own = [ours for ours, _ in both] or [ours for ours, _ in pairs if ours < math.inf]
    status = "invalid" if candidate.error else "dropped" if candidate.dropped else "outranked"
    settings = {name: candidate.values[name] for name in searched}
    return {
        "round": candidate.round,
        "status": status,
        "runs": len(candidate.scores),
        "failed": candidate.scores.count(math.inf),
        "score": fmean(own) if own else None,
        "preset_score": fmean(theirs for _, theirs in both) if both else None,
        "wins": sum(ours < theirs for ours, theirs in pairs),
        "settings": json.dumps(json_safe(settings), default=str),
        "error": candidate.error,
    }


def tune(
    tuning: StudyLike,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Race the settings of a tuning file, and write the winner's to `settings.json` in `out`.

    `tuning` may be a dict of the same keys, whose `model` may be a class.
    `workers` and `address` are as for `sweep`, and do not change the result. Calling again
    resumes. A run that fails ranks last on its instance, and the rest go on.
    """
    check_workers(workers, address)
    progress, checked, folder = progress or Progress(), read_tuning(tuning), Path(out)
    checked.study.pack_for(workers, address)
    with stop_on_signals(), locked(folder), checked.study.running(), ExitStack() as stack:
        checked = resumed(checked, folder, progress)
        pool = _pool_on_demand(stack, checked, workers, address, progress)
        instances = Instances(checked, pool, progress)
        record, race = TuningRecord(folder, checked, instances), _race(checked, instances)
        scorer = stack.enter_context(Scorer(checked, instances, folder, pool, progress))

        def propose(number: int, places: int) -> list[Configuration]:
            drawn = record.candidates(number, places, race)
            record.save(folder)
            valid = sum(not each.error for each in drawn)
            progress.note(f"Round {number}: {valid:,} new in the race.")
            return drawn

        race.run(propose, scorer.score)
        scorer.tabulate()
        return _write_result(checked, race, folder, scorer, instances)


def estimate_tuning(
    tuning: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Check and try all that `tune` would, and write nothing.

    `runs` is the budget, and `seconds` is what the rest of it would take at the preset's pace.
    """
    check_workers(workers, address)
    progress, checked = progress or Progress(), read_tuning(tuning)
    checked.study.pack_for(workers, address)
    folder, budget = None if out is None else Path(out), checked.file.budget
    with stop_on_signals(), checked.study.running(), ExitStack() as stack:
        checked = resumed(checked, folder, progress) if folder else checked
        pool = _pool_on_demand(stack, checked, workers, address, progress)
        instances = Instances(checked, pool, progress)
        race = _race(checked, instances)
        TuningRecord(folder, checked, instances).candidates(1, race.places(1), race)
        done = len(ended_runs(folder, checked.start, CellFolders(), progress)) if folder else 0
        if folder and (folder / SETTINGS_FILE).exists():
            return Estimate(budget, done, 0, 0, 0.0)
        trial, cores = preflight(checked, instances, pool(), progress, timed=True), pool().cores
    seconds = trial.cost.seconds if trial else 0.0
    return Estimate(budget, done, 0, cores, seconds * (budget - done) / cores)


def _pool_on_demand(
    stack: ExitStack,
    tuning: TuningSpec,
    workers: int | None,
    address: str | None,
    progress: Progress,
) -> Callable[[], Workers]:
    """The workers start at the first call, and last until `stack` closes."""
    seconds = tuning.file.run_seconds
    return cache(lambda: stack.enter_context(open_workers(workers, address, progress, seconds)))


def _race(tuning: TuningSpec, instances: Instances) -> Race:
    preset, axes = Configuration(0, None, tuning.start.values), len(tuning.space.axes)
    return Race(preset, axes, len(instances.order), tuning.file.budget, tuning.batch)
