"""A sweep, which checks, executes and stores every run of a study, and its dry run."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from ...results.journal import damage_warnings
from ...results.manifest import Manifest, Variant
from ...results.run import NO_DATA
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..runs.single_run import check_workers
from .completed import CompletedRuns
from .cost import Cost
from .entry import Entry
from .given import StudyLike
from .mirroring import as_if_restored, mirroring, restore
from .plan import Plan
from .store import SweepStore
from .study import read_study
from .workers import open_workers


def sweep(
    study: StudyLike,
    out: str | os.PathLike[str],
    *,
    preset: str | None = None,
    seeds: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
    redo_stale: bool = False,
) -> pa.Table:
    """Do the runs of a study that `out` lacks, and return the table of `results.parquet`.

    `study` is a file, or a dict of the same keys, which may hold classes and tables in memory.
    Runs go to a private Ray cluster of `workers` cores (None: all; 0: no cluster, in process), or
    to the one at `address`. A run that fails has the status "failed", and the rest go on.
    `preset` and `seeds` (a count) override the study's. Finished runs whose days have been revised
    are refused, or with `redo_stale` done again.
    """
    check_workers(workers, address)
    progress, checked, folder = progress or Progress(), read_study(study, preset, seeds), Path(out)
    checked.pack_for(workers, address)
    with ExitStack() as stack:
        check_signals = stack.enter_context(stop_on_signals())
        stack.enter_context(locked(folder))
        stack.enter_context(checked.running())
        mirror = restore(checked, folder, progress)
        completed = CompletedRuns.read(folder, checked, repair=True)
        plan, checked = Plan(completed, progress, redo_stale), completed.study
        check_signals()
        entries: Iterable[Entry] = ()
        if plan.to_do:
            limit = checked.file.run_seconds
            pool = stack.enter_context(open_workers(workers, address, progress, limit))
            plan.try_on(pool)
            entries = pool.do_runs(plan.pending_runs(pool.share), plan.to_do)
        _manifest(completed).write(folder)
        stack.enter_context(mirroring(mirror, progress))  # it must end after the store
        if plan.stale.runs:  # all are withdrawn on the disk before any fresh run is stored
            with SweepStore(folder, checked.varied, plan.includes, progress) as store:
                for entry in plan.stale.withdrawals(folder):
                    store.add(entry)
                store.tabulate()
        on_ray = plan.to_do > 0 and (workers != 0 or address is not None)
        store = SweepStore(folder, checked.varied, plan.includes, progress, background=on_ray)
        stack.enter_context(store)
        for entry in plan.doomed_runs():
            store.add(entry)
        store.add_all(entries, plan.done + plan.doomed, plan.doomed, checked.size)
        return store.tabulate()


def _manifest(completed: CompletedRuns) -> Manifest:
    """All of a study's runs."""
    study = completed.study
    variants = {s.variant: Variant(model=s.model.name, settings=s.values) for s in study.specs}
    periods = [(s.train and str(s.train), s.test and str(s.test)) for s in study.specs]
    return Manifest(
        stations=[*study.stations] or [NO_DATA],
        variants=[*variants.values()],
        periods=[*dict.fromkeys(periods)],
        seeds=len(study.seeds) if isinstance(study.seeds, range) else study.seeds,
        former_settings=completed.former_settings,
    )


@dataclass(frozen=True)
class Estimate:
    """What a sweep would do. Of all its `runs`, some are `done`, and some are `doomed` to fail.

    `seconds` and `evaluations` are estimates for the rest, if no search ends by `max_stall`.
    """

    runs: int
    done: int
    doomed: int
    cores: int
    seconds: float
    evaluations: int = 0


def estimate_sweep(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    preset: str | None = None,
    seeds: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
    redo_stale: bool = False,
) -> Estimate:
    """Check and try all that `sweep` would, time the first generations, and write nothing."""
    check_workers(workers, address)
    progress, checked = progress or Progress(), read_study(study, preset, seeds)
    checked.pack_for(workers, address)
    completed = CompletedRuns(Path(), checked)
    if out is not None:
        completed = CompletedRuns.read(Path(out), checked)
        completed.notes += [f"Warning: {each}" for each in damage_warnings(Path(out))]
    with stop_on_signals(), checked.running(), as_if_restored(completed) as completed:
        plan, cores, cost = Plan(completed, progress, redo_stale), 0, Cost()
        if plan.to_do:
            with open_workers(workers, address, progress, checked.file.run_seconds) as pool:
                cores, cost = pool.cores, plan.try_on(pool, timed=True)
    return Estimate(plan.study.size, plan.done, plan.doomed, cores, *cost)
