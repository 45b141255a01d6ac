"""Miniature runs on a worker. What is wrong there would be wrong all night."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...runtime.progress import Progress
from ..runs.single_run import execute_run
from ..runs.spec import FEW_PATHS, RunSpec
from ..tasks.preparation import Task
from .entry import Entry
from .plan import Cell, Plan
from .workers import Workers, do_run

_TRIAL = {"population": 16, "generations": 2, "islands": 2, "members": 2}
_TIMED_TRIAL = {"population": 2000, "generations": 30, "islands": 1, "members": 1}
_TIMED_SECONDS = 1.0
# A fault that shows on one station only must not hold up the others.
STATIONS_TRIED = 3


def try_variants(plan: Plan, crew: Workers, trial: Callable[..., Any]) -> list[Any]:
    """The result of `trial` for each of the plan's variants, or the error of one that has none."""
    candidates = [_one_a_station(cells)[:STATIONS_TRIED] for cells in plan.variants()]
    results: dict[int, Any] = {}
    while len(results) < len(candidates):
        turns = [(k, cells.pop(0)) for k, cells in enumerate(candidates) if k not in results]
        jobs = ((k, crew.share(plan.task(cell)), cell.spec) for k, cell in turns)
        for k, result in crew.stream(trial, jobs):
            if not isinstance(result, Exception):
                results[k] = result
            elif not candidates[k]:
                raise result
    return [results[k] for k in range(len(candidates))]


def try_run(warm: set[str], task: Task, spec: RunSpec) -> Entry:
    """A miniature of a run, files and all."""
    return do_run(warm, task, ("", spec.capped(_TRIAL | FEW_PATHS)))


def time_run(warm: set[str], task: Task, spec: RunSpec) -> float:
    """An estimate of a run's seconds, from its first generations."""
    try_run(warm, task, spec)
    trial = spec.capped(_TIMED_TRIAL)
    if spec.model.evolved:
        trial = replace(trial, values=trial.values | {"max_seconds": _TIMED_SECONDS})
    start = time.perf_counter()
    run = execute_run(trial, task, Progress(), rehearse=False)
    run.files()
    seconds, search = time.perf_counter() - start, run.result["search"]
    if not spec.model.evolved:
        return seconds
    full, small = spec.values, trial.values
    scale = full["population"] * full["islands"] * full["members"] / small["population"]
    # Later generations say more about the rest than the random first one does.
    later = run.history["seconds"].to_pylist()[search["generations"] // 2 :]
    rest = sum(later) / len(later) * (full["generations"] - search["generations"])
    searching = min(scale * (search["seconds"] + rest), full["max_seconds"] or float("inf"))
    return seconds - search["seconds"] + searching


def _one_a_station(cells: list[Cell]) -> list[Cell]:
    return list({cell.station: cell for cell in cells}.values())
