"""A sweep: every run of a study, checked first, done on a cluster, and kept as each one ends."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pyarrow as pa

from ...results.manifest import Manifest, Variant
from ...results.run import NO_DATA
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..runs.single_run import check_workers
from .counter import RunCounter
from .entry import Entry
from .plan import Plan
from .preflight import try_run, try_variants
from .store import CompletedRuns, SweepStore
from .study import Study, read_study
from .workers import do_runs, open_workers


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
    `preset` and `seeds` (a count) stand in for the file's.
    """
    check_workers(workers, address)
    progress, checked, folder = progress or Progress(), read_study(study, preset, seeds), Path(out)
    with ExitStack() as stack:
        check_signals = stack.enter_context(stop_on_signals())
        stack.enter_context(locked(folder))
        plan = Plan.of(checked, CompletedRuns.take(folder, checked, mend=True), progress)
        check_signals()
        entries: Iterable[Entry] = ()
        if plan.to_do:
            crew = stack.enter_context(open_workers(workers, address, progress))
            progress.note("Trying each model.")
            try_variants(plan, crew, try_run)
            entries = do_runs(plan, crew)
        _manifest(checked).write(folder)
        store = stack.enter_context(closing(SweepStore(folder, checked.varied, _planned(plan))))
        try:
            for entry in _doomed(plan):
                store.add(entry)
            tally = RunCounter(plan, progress)
            for entry in entries:
                check_signals()  # first, or a run that a signal cut short would be kept as failed
                store.add(entry)
                tally.count(entry)
        except BaseException:
            with suppress(OSError):
                store.tabulate()
            progress.note("Finished runs are kept. Run the same command to do the rest.")
            raise
        return store.tabulate()


def _doomed(plan: Plan) -> Iterator[Entry]:
    for cell in plan.cells:
        if cell.error:
            for folder, spec in plan.runs_left(cell):
                yield Entry.failed(folder, spec, cell.station, cell.error)


def _planned(plan: Plan) -> Callable[[str], bool]:
    cells, seeds = {cell.folder for cell in plan.cells}, set(map(str, plan.study.seeds))

    def wanted(folder: str) -> bool:
        cell, _, seed = folder.rpartition("/seed-")
        return cell in cells and seed in seeds

    return wanted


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
