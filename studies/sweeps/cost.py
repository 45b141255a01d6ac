"""Estimating what a run will cost from its first generations, for a dry run."""

import math
import time
from typing import NamedTuple

import numpy as np

from ...results.run import Run
from ...runtime.progress import Progress
from ...storage.arrays import column_view
from ..runs.single_run import execute_run
from ..runs.smoke import shrink
from ..runs.spec import RunSpec
from ..tasks.preparation import Task

_TIMED = {"population": 2000, "generations": 30, "islands": 1, "members": 1}
_TIMED_SECONDS = 1.0


class Cost(NamedTuple):
    """Time, and the evaluations that `result.json` would report."""

    seconds: float = 0.0
    evaluations: int = 0


def estimate_cost(spec: RunSpec, task: Task) -> Cost:
    """Do the first generations of a run, and scale their cost up to its full size."""
    small = shrink(spec, _TIMED, max_seconds=_TIMED_SECONDS)
    run, seconds = _timed(small, task)
    if not spec.model.evolved:
        return Cost(seconds)
    full = spec.values
    if run.result["search"]["generations"] == 0 < full["generations"]:
        # The random first generation alone says little about the rest.
        run, seconds = _timed(shrink(small, {"generations": 1}, max_seconds=None), task)
    # The small run may have kept its members: the guard takes no fewer than two.
    scale = math.prod(full[k] / small.values[k] for k in ("population", "islands", "members"))
    search = scale * _extrapolated(run, "seconds", full["generations"])
    share = min(1, (full["max_seconds"] or math.inf) / max(search, 1e-9))
    evaluations = scale * _extrapolated(run, "evaluations", full["generations"])
    besides = seconds - column_view(run.history, "seconds").sum()
    return Cost(float(besides + share * search), round(share * evaluations))


def _timed(spec: RunSpec, task: Task) -> tuple[Run, float]:
    start = time.perf_counter()
    run = execute_run(spec, task, Progress(), smoke_tested=True, trial=True)
    run.files()
    return run, time.perf_counter() - start


def _extrapolated(run: Run, column: str, generations: int) -> float:
    """A column's sum over all members and islands, if the search went on as in its later half."""
    history = run.history
    totals = np.bincount(column_view(history, "generation"), column_view(history, column))
    return float(totals.sum() + totals[len(totals) // 2 :].mean() * (generations + 1 - len(totals)))
