"""The page of a sweep, finished or not."""

import fcntl
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...storage.documents import read_document
from ...storage.folders import LOCK_FILE
from ..comparison.caveats import RunCounts, lost_runs, some
from ..comparison.sweep_runs import SweepRun, read_runs
from ..journal import FAILED, OK, read_journal
from ..run import RESULT_FILE
from .html.page import Block, Columns, Download, Note, Page, Section, Table
from .rerun import study_blocks
from .standings import Standings
from .views.calibration import HOW_TO_READ, coverage_blocks, reliability
from .views.forecasts import unit_of
from .views.payoffs import profit_blocks
from .views.rankings import map_blocks, rank_blocks, skill_blocks
from .views.stations import MOST_READ, station_blocks, tested_forecasts
from .wording import baseline_name, claim, counted, finding, gap, percent, skill_of

_MOST_CAUSES, _MOST_CHARTS, _MOST_EXPORTED = 50, 12, 20_000
_NOT_RUN = "Not run yet."
_EXPORTED = (
    *("station", "model", "seed", "train", "test", "status", "unit", "train_rmse", "test_rmse"),
    *("test_baseline_rmse", "test_crps", "test_baseline_crps", "fitness", "error"),
)


def sweep_page(folder: Path) -> Page:
    running, runs = _is_running(folder), read_runs(folder)
    rerun = Section("rerun", "Rerun", study_blocks(runs, _results(runs)))
    cautions = ["The sweep is still running. Make the report again when it ends."] * running
    name = folder.resolve().name
    if all(run.row["status"] != OK for run in runs):
        rows = [run.row for run in runs]
        lost = [(row.get("error") or _NOT_RUN, row["station"], row["model"], 1) for row in rows]
        failed = sum(row["status"] == FAILED for row in rows)
        answer = f"There is no result: every run failed ({failed:,})."
        if failed < len(runs):
            answer = f"So far, there is no result: {failed:,} of {len(runs):,} runs failed."
        failures = Section("failures", "Failures", _causes(lost))
        return Page("Sweep", name, answer, [failures, rerun], cautions=cautions)

    found = Standings.of(folder, runs)
    counts, baseline = RunCounts.of(found.evidence.trials), baseline_name(found.evidence.baseline)
    anchors = {station: f"station-{k}" for k, station in enumerate(found.cells, 1)}
    backtest, forecasts = any("contracts" in run.result for run in runs), tested_forecasts(found)
    charted = dict(list(forecasts.items())[:_MOST_CHARTS])
    calibration = coverage_blocks(forecasts, backtest) if forecasts else []
    unit = {unit_of(run.row) for run in runs if run.row["status"] == OK}
    unit = unit.pop() if len(unit) == 1 else ""
    if charts := [chart for each in charted.items() for chart in reliability(*each, unit)]:
        calibration += [Columns(charts), HOW_TO_READ]
    sample = f"Each station and period enters with its first seed, up to {MOST_READ} for a model."
    calibration += [Note(sample)] * bool(forecasts)
    lost = [
        (each.error or _NOT_RUN, each.station, each.model, len(each.seeds))
        for each in lost_runs(found.evidence.trials)
    ]
    sections = [
        Section("skill", "Skill", skill_blocks(found, baseline)),
        Section("map", "Skill map", [*map_blocks(found, anchors), *_exports(found)]),
        Section("ranks", "Ranks", rank_blocks(found)),
        Section("calibration", "Calibration", calibration),
        Section("payoff", "Payoff", profit_blocks(charted)),
        Section("failures", "Failures", [*_causes(lost), *_left_out(runs)]),
        rerun,
        Section("stations", "Stations", station_blocks(found, anchors)),
    ]
    facts = [
        (f"{len(found.cells):,}", counted(len(found.cells), "station").partition(" ")[2]),
        (f"{len(found.models):,}", counted(len(found.models), "model").partition(" ")[2]),
        (f"{counts.ok:,}", "runs done"),
        (f"{counts.failed:,}", "failed"),
        *[(f"{counts.missing:,}", "not run")] * bool(counts.missing),
    ]
    answer = _answer(found, baseline)
    if running or counts.missing:
        answer = f"So far, {answer}"
    elif counts.failed:
        answer = f"Leaving out {counted(counts.failed, 'failed run')}, {answer}"
    elif answer.startswith(("no ", "the ", "there ")):
        answer = answer[0].upper() + answer[1:]
    labels = some(str(run.result["label"]) for run in runs if "label" in run.result)
    cautions += [*found.warnings, *_harder_baseline(found)]
    kind, title = "Backtest" if backtest else "Sweep", f"{name}: {labels}"
    return Page(kind, title, answer, sections, facts, cautions, _verdict(folder))


def _answer(found: Standings, baseline: str) -> str:
    measure, skills = found.evidence.measure, found.contenders
    if found.ranking is None:
        return "no station has a result of every model, so the models cannot be compared."
    if measure.in_sample:
        first = f"{found.models[0]} ranks first by {measure.label}"
        return f"there is no test, so no skill is shown: {first}."
    if not skills:
        return f"no model differs from {baseline}, so there is no skill to show."
    best = max(skills, key=lambda model: skills[model].skill)
    stations = list(skills[best].by_station)
    where = f"at {stations[0]}" if len(stations) == 1 else f"over {len(stations):,} stations"
    if len(skills) == 1:
        return claim(best, baseline, where, skills[best], measure.label)
    if better := [model for model, skill in skills.items() if finding(skill) == "better"]:
        best = max(better, key=lambda model: skills[model].skill)
        shown = claim(best, baseline, where, skills[best], measure.label)
        verb = "does" if len(better) == 1 else "do"
        return f"{shown[:-1]}, as {len(better)} of the {len(skills)} models tried {verb}."
    return (
        f"no model is shown to beat {baseline} {where}: for the best, {best}, "
        f"{gap(skills[best], measure.label)}."
    )


def _harder_baseline(found: Standings) -> list[str]:
    """Yesterday's weather alone beats climatology one day ahead."""
    said = []
    for model in found.contenders:
        tests = [
            run.result.get("test") or {} for runs in found.runs.values() for run in runs[model]
        ]
        if pairs := [(test["rmse"], test["ar5_rmse"]) for test in tests if test.get("ar5_rmse")]:
            own, usual = (sum(each) / len(pairs) for each in zip(*pairs, strict=True))
            said.append(f"{model} {percent(skill_of(own, usual), True)}")
    fair = "One day ahead, the fair baseline is a linear AR(5)."
    return [f"{fair} Skill against that, over all runs: {', '.join(said)}."] if said else []


def _verdict(folder: Path) -> str:
    """A guarded model may owe all its skill to its seasonal mean, so say how often it does."""
    kept: dict[str, tuple[str, bool]] = {}
    for entry in read_journal(folder):
        row, guard = entry["row"], entry.get("model", {}).get("guard")
        if isinstance(guard, dict) and "weight" in guard:
            kept[row["folder"]] = row["station"], bool(guard["weight"])
    if not kept:
        return ""
    gains = Counter(station for station, weighted in sorted(kept.values()) if weighted)
    runs = counted(len(kept), "guarded run")
    said = f"Evolution added nothing in {len(kept) - gains.total():,} of {runs}."
    stations = some(station for station, _ in gains.most_common())
    return said + f" Formulas earned a weight at {stations}." * bool(gains)


def _is_running(folder: Path) -> bool:
    try:
        with (folder / LOCK_FILE).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _results(runs: list[SweepRun]) -> list[dict[str, Any]]:
    """A result of each station and of each model."""
    results, seen = [], set()
    for run in runs:
        keys = {(name, run.row[name]) for name in ("station", "model")}
        if run.folder and run.row["status"] == OK and not keys <= seen:
            with suppress(InputError):
                results.append(read_document(run.folder / RESULT_FILE, "result", ""))
                seen |= keys
    return sorted(results, key=lambda result: result["data"]["station"])


def _causes(lost: list[tuple[str, str, str, int]]) -> list[Block]:
    """A row a cause, from each one's station, model and number of runs."""
    groups = defaultdict(list)
    for cause, *rest in lost:
        groups[cause].append(rest)
    rows = []
    for cause, group in groups.items():
        stations, models, counts = zip(*group, strict=True)
        rows.append([cause, some(stations), some(models), f"{sum(counts):,}"])
    if not rows:
        return ["No run failed."]
    rest = [
        Note(f"The first {_MOST_CAUSES} of {len(rows):,} causes. results.parquet has them all.")
    ]
    table = Table(["Cause", "Stations", "Models", "Runs"], rows[:_MOST_CAUSES], 3)
    return [table, *rest * (len(rows) > _MOST_CAUSES)]


def _left_out(runs: list[SweepRun]) -> list[Block]:
    contracts = [each for run in runs for each in run.result.get("contracts", [])]
    causes = [each["left_out"] for each in contracts if each.get("left_out")]
    count = f"{len(causes):,} of {len(contracts):,} contracts could not be scored."
    blocks: list[Block] = [f"{count} The first cause: {causes[0]}"] if causes else []
    if fallbacks := sum((run.result.get("test") or {}).get("fallbacks", 0) for run in runs):
        blocks.append(f"Test outputs of no use, where a training mean stood in: {fallbacks:,}.")
    return blocks


def _exports(found: Standings) -> list[Block]:
    measure = found.evidence.measure.name
    cells = [
        [station, model, cell.score, cell.baseline, cell.skill, *vars(cell.runs).values()]
        for station, each in found.cells.items()
        for model, cell in each.items()
    ]
    header = [
        "station",
        "model",
        measure,
        f"baseline_{measure}",
        "skill",
        "ok",
        "failed",
        "missing",
    ]
    rows = [
        run.row | {"model": model}
        for each in found.runs.values()
        for model, runs in each.items()
        for run in runs
    ]
    rows.sort(key=lambda row: (row["station"], row["model"], row["test"] or "", row["seed"]))
    names = [name for name in _EXPORTED if any(row.get(name) is not None for row in rows)]
    every = Download("runs.csv", names, [[row.get(name) for name in names] for row in rows])
    return [Download("skill.csv", header, cells), *[every] * (len(rows) <= _MOST_EXPORTED)]
