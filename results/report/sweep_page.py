"""The page of a sweep, finished or not."""

import fcntl
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.errors import InputError
from ...runtime.wording import counted, some_of
from ...storage.documents import read_document
from ...storage.folders import LOCK_FILE
from ..comparison.caveats import LostRuns, RunCounts, lost_runs, on_calibration
from ..comparison.sweep_runs import SweepRun, read_runs
from ..contracts_table import contract_notes
from ..grouping import group_by
from ..journal import FAILED, OK, damage_warnings, read_journal
from ..model_file import stored_guard
from ..run import RESULT_FILE, model_label
from .html.page import Block, Download, Note, Page, Section, Table
from .rerun import study_blocks
from .standings import Standings
from .sweep_answer import sweep_answer
from .views.calibration import calibration_blocks
from .views.forecasts import unit_of
from .views.payoffs import profit_blocks
from .views.rankings import map_blocks, rank_blocks, skill_blocks
from .views.stations import MAX_READ, station_blocks, tested_forecasts
from .wording import baseline_name, percent, skill_of

_MAX_CAUSES, _MAX_EXPORTED = 50, 20_000
_RUNNING = "The sweep is still running. Make the report again when it ends."
_EXPORTED = (
    *("station", "model", "seed", "train", "test", "status", "unit", "train_rmse", "test_rmse"),
    *("test_baseline_rmse", "test_crps", "test_baseline_crps", "fitness", "error", "preset"),
    *("feasible", "violation", "front_size", "train_score", "test_score", "test_baseline_score"),
)


def sweep_page(folder: Path) -> Page:
    running, runs = _is_running(folder), read_runs(folder)
    rerun = Section("rerun", "Rerun", study_blocks(runs, _results(runs)))
    warnings = ([_RUNNING] if running else []) + damage_warnings(folder)
    name = folder.resolve().name
    if all(run.row["status"] != OK for run in runs):
        lost = [_as_lost(run.row) for run in runs]
        failed = sum(each.status == FAILED for each in lost)
        answer = f"There is no result: every run failed ({failed:,})."
        if failed < len(runs):
            answer = f"So far, there is no result: {failed:,} of {len(runs):,} runs failed."
        failures = Section("failures", "Failures", _causes(lost))
        return Page("Sweep", name, answer, [failures, rerun], warnings=warnings)

    found = Standings.of(folder, runs)
    counts, baseline = RunCounts.of(found.table.runs), baseline_name(found.table.baseline)
    anchors = {station: f"station-{k}" for k, station in enumerate(found.stations, 1)}
    backtest, forecasts = any("contracts" in run.result for run in runs), tested_forecasts(found)
    units = {unit_of(run.row) for run in runs if run.row["status"] == OK}
    calibration = calibration_blocks(forecasts, backtest, units.pop() if len(units) == 1 else "")
    calibration = [*on_calibration(found.table, found.calibration, warnings=False), *calibration]
    sample = f"Each station and period enters with its first seed, up to {MAX_READ} for a model."
    lost = lost_runs(found.table.runs)
    sections = [
        Section("skill", "Skill", skill_blocks(found, baseline)),
        Section(
            "map",
            "Skill map" if found.table.predicts else "Scores",
            [*map_blocks(found, anchors), *_exports(found)],
        ),
        Section("ranks", "Ranks", rank_blocks(found)),
        Section("calibration", "Calibration", [*calibration, Note(sample)] if forecasts else []),
        Section("payoff", "Payoff", profit_blocks(forecasts)),
        Section("failures", "Failures", [*_causes(lost), *_left_out(runs)]),
        rerun,
        Section("stations", "Stations", station_blocks(found, anchors)),
    ]
    facts = [
        (f"{len(anchors):,}", "station" if len(anchors) == 1 else "stations"),
        (f"{len(found.models):,}", "model" if len(found.models) == 1 else "models"),
        (f"{counts.ok:,}", "runs done"),
        (f"{counts.failed:,}", "failed"),
    ]
    if counts.missing:
        facts.append((f"{counts.missing:,}", "not run"))
    answer = sweep_answer(found, running)
    targets = some_of(sorted({str(run.result["label"]) for run in runs if "label" in run.result}))
    warnings += on_calibration(found.table, found.calibration, warnings=True)
    warnings += [*found.warnings, *_ar5_comparison(found)]
    warnings += contract_notes([each for run in runs for each in run.result.get("contracts", [])])
    kind, title = "Backtest" if backtest else "Sweep", f"{name}: {targets}"
    return Page(kind, title, answer, sections, facts, warnings, _verdict(folder))


def _as_lost(row: dict[str, Any]) -> LostRuns:
    model = model_label(row["model"], row.get("preset"))
    return LostRuns(row["station"], "", model, row["status"], row.get("error"), [row["seed"]])


def _ar5_comparison(found: Standings) -> Iterator[str]:
    """One day ahead, even persistence beats climatology, so daily models need a harder baseline."""
    skills = []
    for model in found.skills:
        runs = [run for scores in found.stations.values() for run in scores[model].runs]
        tests = [run.result.get("test") or {} for run in runs]
        pairs = [(test["rmse"], test["ar5_rmse"]) for test in tests if test.get("ar5_rmse")]
        if pairs and not found.is_baseline(model):
            skills.append(f"{model} {percent(skill_of(*np.mean(pairs, axis=0)), True)}")
    if skills:
        fair = "One day ahead, the fair baseline is a linear AR(5)."
        yield f"{fair} Skill against that, over all runs: {', '.join(skills)}."


def _verdict(folder: Path) -> str:
    """How often the guard gave the formulas no weight, and kept only the climatology."""
    guarded: dict[str, tuple[str, bool]] = {}
    for entry in read_journal(folder):
        row, guard = entry["row"], stored_guard(entry.get("model", {}))
        if entry.get("stale"):
            guarded.pop(row["folder"], None)
        if "weight" in guard:
            guarded[row["folder"]] = row["station"], bool(guard["weight"])
    if not guarded:
        return ""
    gains = Counter(station for station, weighted in sorted(guarded.values()) if weighted)
    runs = counted(len(guarded), "guarded run")
    count = f"Evolution added nothing in {len(guarded) - gains.total():,} of {runs}."
    stations = some_of([station for station, _ in gains.most_common()])
    return f"{count} Formulas earned a weight at {stations}." if gains else count


def _is_running(folder: Path) -> bool:
    try:
        with (folder / LOCK_FILE).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _results(runs: list[SweepRun]) -> list[dict[str, Any]]:
    """The latest result of each station and of each model, since a station's file may grow."""
    results, seen = [], set()
    for run in reversed(runs):
        keys = {(name, run.row[name]) for name in ("station", "model")}
        if run.folder and run.row["status"] == OK and not keys <= seen:
            with suppress(InputError):
                results.insert(0, read_document(run.folder / RESULT_FILE, "result", ""))
                seen |= keys
    return sorted(results, key=lambda result: result["data"]["station"])


def _causes(lost: list[LostRuns]) -> list[Block]:
    """A table of the failed and missing runs, with a row for each cause."""
    rows = []
    for cause, group in group_by(lost, lambda each: each.error or "Not run yet.").items():
        stations, models = sorted({e.station for e in group}), sorted({e.model for e in group})
        count = sum(len(each.seeds) for each in group)
        rows.append([cause, some_of(stations), some_of(models), f"{count:,}"])
    if not rows:
        return ["No run failed."]
    table = Table(["Cause", "Stations", "Models", "Runs"], rows[:_MAX_CAUSES], 3)
    more = Note(f"The first {_MAX_CAUSES} of {len(rows):,} causes. results.parquet has them all.")
    return [table, more] if len(rows) > _MAX_CAUSES else [table]


def _left_out(runs: list[SweepRun]) -> list[Block]:
    contracts = [each for run in runs for each in run.result.get("contracts", [])]
    causes = [each["left_out"] for each in contracts if each.get("left_out")]
    count = f"{len(causes):,} of {len(contracts):,} contracts could not be scored."
    blocks: list[Block] = [f"{count} The first cause: {causes[0]}"] if causes else []
    if fallbacks := sum((run.result.get("test") or {}).get("fallbacks", 0) for run in runs):
        blocks.append(f"Unusable test outputs that a training mean replaced: {fallbacks:,}.")
    return blocks


def _exports(found: Standings) -> list[Block]:
    """CSV files, in which the model and its preset are separate columns."""
    measure, scores, runs = found.table.measure.name, [], []
    for station, models in found.stations.items():
        for label, each in models.items():
            model, preset = found.names[label]
            figures = each.score, each.baseline, each.skill, *vars(each.counts).values()
            scores.append([station, model, *figures, preset])
            runs += [run.row | {"model": model} for run in each.runs]
    header = ["station", "model", measure, f"baseline_{measure}", "skill"]
    skill = Download("skill.csv", [*header, "ok", "failed", "missing", "preset"], scores)
    if len(runs) > _MAX_EXPORTED:
        return [skill]
    runs.sort(key=lambda row: (row["station"], row["model"], row["test"] or "", row["seed"]))
    names = [name for name in _EXPORTED if any(row.get(name) is not None for row in runs)]
    return [skill, Download("runs.csv", names, [[row.get(name) for name in names] for row in runs])]
