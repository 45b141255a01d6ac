"""A sweep: every run of a study, checked first, done on a cluster, and kept as each one ends."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from ...results.manifest import Manifest, Variant
from ...results.run import NO_DATA
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..runs.single_run import check_workers
from .entry import Entry
from .plan import Plan
from .store import CompletedRuns, SweepStore
from .study import Study, read_study
from .workers import open_workers


def sweep(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    preset: str | None = None,
    seeds: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> pa.Table:
    """Do the runs of a study file that `out` lacks, and return the table of `results.parquet`.

    They run on a private Ray cluster of `workers` cores (None: all; 0: no cluster, in process), or
    on the one at `address`. A run that fails has the status "failed", and the rest go on.
    `preset` and `seeds` (a count) override the file's.
    """
    check_workers(workers, address)
    progress, checked, folder = progress or Progress(), read_study(study, preset, seeds), Path(out)
    with ExitStack() as stack:
        check_signals = stack.enter_context(stop_on_signals())
        stack.enter_context(locked(folder))
        plan = Plan(checked, CompletedRuns.read(folder, checked, repair=True), progress)
        check_signals()
        entries: Iterable[Entry] = ()
        if plan.to_do:
            pool = stack.enter_context(open_workers(workers, address, progress))
            plan.try_on(pool)
            entries = pool.do_runs(plan.pending_runs(pool.share))
        _manifest(checked).write(folder)
        store = stack.enter_context(SweepStore(folder, checked.varied, plan.includes, progress))
        for entry in plan.doomed_runs():
            store.add(entry)
        store.add_all(entries, plan.done + plan.doomed, plan.doomed, checked.size)
        return store.tabulate()


def _manifest(study: Study) -> Manifest:
    """All of a study's runs."""
    variants = {s.variant: Variant(model=s.model.name, settings=s.values) for s in study.specs}
    periods = [(s.train and str(s.train), s.test and str(s.test)) for s in study.specs]
    return Manifest(
        stations=[*study.stations] or [NO_DATA],
        variants=[*variants.values()],
        periods=[*dict.fromkeys(periods)],
        seeds=len(study.seeds) if isinstance(study.seeds, range) else study.seeds,
    )
