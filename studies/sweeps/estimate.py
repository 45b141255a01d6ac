"""A dry run: what a sweep would do, and how long it would take."""

import os
from dataclasses import dataclass
from pathlib import Path

from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ..runs.single_run import check_workers
from .plan import Plan
from .store import CompletedRuns
from .study import Study, read_study
from .workers import open_workers


@dataclass(frozen=True)
class Estimate:
    """What a sweep would do. Of all its `runs`, some are `done`, and some are `doomed` to fail."""

    runs: int
    done: int
    doomed: int
    cores: int
    seconds: float


def estimate_sweep(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    preset: str | None = None,
    seeds: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Check and try all that `sweep` would, time the first generations, and write nothing."""
    check_workers(workers, address)
    progress, checked = progress or Progress(), read_study(study, preset, seeds)
    completed = CompletedRuns(Path()) if out is None else CompletedRuns.read(Path(out), checked)
    with stop_on_signals():
        plan, cores, seconds = Plan(checked, completed, progress), 0, 0.0
        if plan.to_do:
            with open_workers(workers, address, progress) as pool:
                cores, seconds = pool.cores, plan.try_on(pool, timed=True)
    return Estimate(checked.size, plan.done, plan.doomed, cores, seconds)


def try_in_process(study: Study, progress: Progress) -> None:
    """Raise whatever would stop a sweep of the study at its start. Nothing is timed or written."""
    with stop_on_signals(), open_workers(0, None, progress) as pool:
        Plan(study, CompletedRuns(Path()), progress).try_on(pool)
