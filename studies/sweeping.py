"""A sweep: every run of a study, checked first, done on a cluster, and kept as each one ends."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..engine import InputError
from ..engine.compiled import watch_compilation
from ..weather import DataError
from .failures import cause
from .folder import locked
from .forecast_task import ForecastTask
from .interrupts import stop_on_signals
from .progress import Progress
from .single_run import COMPILING, check_workers
from .study import read_study
from .sweep_entry import Entry, run_folder
from .sweep_plan import Plan
from .sweep_store import Stock, SweepStore
from .sweep_work import Job, Workers, do_run, open_workers, time_run, try_run

_TABLE_SECONDS = 30.0
_NOTED_FAILURES = 20
PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Estimate:
    """What a sweep would do. Of all its `runs`, some are `done`, and some are `doomed` to fail."""

    runs: int
    done: int
    doomed: int
    cores: int
    seconds: float


def sweep(
    study: PathLike,
    out: PathLike,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> pa.Table:
    """Do the runs of a study file that `out` lacks, and return the table of `results.parquet`.

    They run on a private Ray cluster of `workers` cores (None: all; 0: no cluster, in process), or
    on the one at `address`. A run that fails has the status "failed", and the rest go on.
    """
    check_workers(workers, address)
    progress, checked, folder = progress or Progress(), read_study(study), Path(out)
    with ExitStack() as stack:
        check_signals = stack.enter_context(stop_on_signals())
        stack.enter_context(locked(folder))
        plan = _announced(Plan.of(checked, Stock.take(folder, checked, mend=True)), progress)
        crew = (
            stack.enter_context(open_workers(workers, address, progress))
            if _rehearse(plan, progress)
            else None
        )
        if crew:
            _trials(plan, crew, try_run)
        store = stack.enter_context(closing(SweepStore(folder, checked, _planned(plan))))
        try:
            _record(plan, _entries(plan, crew), store, progress, check_signals)
        except BaseException:
            with suppress(OSError):
                store.tabulate()
            progress.note("Finished runs are kept. Run the same command to do the rest.")
            raise
        return store.tabulate()


def estimate_sweep(
    study: PathLike,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Check and try all that `sweep` would, time the first generations, and write nothing."""
    check_workers(workers, address)
    progress, checked = progress or Progress(), read_study(study)
    stock = Stock(Path()) if out is None else Stock.take(Path(out), checked, mend=False)
    with stop_on_signals():
        plan = _announced(Plan.of(checked, stock), progress)
        cores, seconds = 0, 0.0
        if _rehearse(plan, progress):
            with open_workers(workers, address, progress) as crew:
                cores, each = crew.cores, _trials(plan, crew, time_run)
            counts = [sum(map(plan.count_left, cells)) for cells in plan.variants()]
            total = sum(count * (one or 0) for count, one in zip(counts, each, strict=True))
            seconds = max(total / cores, *(one or 0 for one in each))
    doomed = sum(plan.count_left(cell) for cell in plan.cells if cell.error)
    return Estimate(checked.size, _count_done(plan), doomed, cores, seconds)


def _count_done(plan: Plan) -> int:
    return plan.study.size - sum(map(plan.count_left, plan.cells))


def _planned(plan: Plan) -> Callable[[str], bool]:
    cells, seeds = {cell.folder for cell in plan.cells}, set(map(str, plan.study.seeds))

    def wanted(folder: str) -> bool:
        cell, _, seed = folder.rpartition("/seed-")
        return cell in cells and seed in seeds

    return wanted


def _announced(plan: Plan, progress: Progress) -> Plan:
    done = _count_done(plan)
    progress.note(f"{plan.study.size:,} runs" + (f", of which {done:,} are done." if done else "."))
    doomed = [cell for cell in plan.cells if cell.error]
    counts = Counter[str]()
    for cell in doomed:
        counts[cell.station] += plan.count_left(cell)
    for station, count in counts.items():
        first = next(cell.error for cell in doomed if cell.station == station)
        progress.note(f"{count:,} runs of {station} will fail. {first}")
    return plan


def _rehearse(plan: Plan, progress: Progress) -> bool:
    """Try each model here, so that this machine compiles once. False if there is nothing to do."""
    firsts = {cells[0].spec.model.name: cells[0] for cells in plan.variants()}
    with watch_compilation(partial(progress.note, COMPILING)):
        for cell in firsts.values():
            with suppress(DataError):  # one station's trouble is no reason to stop
                try_run(set(), plan.task(cell), cell.spec)
    return bool(firsts)


def _trials(plan: Plan, crew: Workers, trial: Callable[..., Any]) -> list[Any]:
    """Run a trial of each variant on a worker. What is wrong there would be wrong all night."""
    variants = plan.variants()
    results: dict[int, Any] = {}
    for attempt in range(max(map(len, variants))):
        waiting = [
            (k, v[attempt]) for k, v in enumerate(variants) if k not in results and attempt < len(v)
        ]
        jobs = ((k, crew.share(plan.task(cell)), cell.spec) for k, cell in waiting)
        for k, result in crew.stream(trial, jobs):
            if not isinstance(result, Exception):
                results[k] = result
            elif not isinstance(result, DataError):
                raise result
    if not results:
        raise InputError(f"No run of {plan.study.path} can be scored. Try one with `evoray run`.")
    return [results.get(k) for k in range(len(variants))]


def _entries(plan: Plan, crew: Workers | None) -> Iterator[Entry]:
    for cell in plan.cells:
        for seed in plan.seeds_left(cell) if cell.error else ():
            spec = replace(cell.spec, seed=seed)
            yield Entry.failed(run_folder(cell.folder, seed), spec, cell.station, cell.error or "")
    for (station, folder, spec), result in crew.stream(do_run, _jobs(plan, crew)) if crew else ():
        yield (
            result
            if isinstance(result, Entry)
            else Entry.failed(folder, spec, station, cause(result))
        )


def _jobs(plan: Plan, crew: Workers) -> Iterator[Job]:
    stored: list[tuple[ForecastTask, Any]] = []
    for cell in plan.cells:
        if cell.error or not plan.count_left(cell):
            continue
        task = plan.task(cell)
        stored = [(other, handle) for other, handle in stored if other.same_days(task)]
        handle = next((handle for other, handle in stored if other.serves(task)), None)
        if handle is None:
            stored.append((task, handle := crew.share(task)))
        for seed in plan.seeds_left(cell):
            folder, spec = run_folder(cell.folder, seed), replace(cell.spec, seed=seed)
            yield (cell.station, folder, spec), handle, (folder, spec)


def _record(
    plan: Plan,
    entries: Iterator[Entry],
    store: SweepStore,
    progress: Progress,
    check_signals: Callable[[], None],
) -> None:
    told = {cell.error for cell in plan.cells}
    limit, doomed = (
        len(told) + _NOTED_FAILURES,
        sum(plan.count_left(c) for c in plan.cells if c.error),
    )
    ended, failed = _count_done(plan), 0
    start, due = ended + doomed, time.monotonic() + _TABLE_SECONDS
    for entry in entries:
        check_signals()  # first, or a run that a signal cut short would be kept as failed
        store.add(entry)
        ended, failed = ended + 1, failed + bool(entry.error)
        if entry.error and entry.error not in told and len(told) < limit:
            told.add(entry.error)
            progress.note(f"{entry.folder} failed. {entry.error}")
        if ended >= start:  # runs that fail at once say nothing of the time left
            progress.advance(ended, plan.study.size, "run", f"{failed:,} failed")
        if (now := time.monotonic()) > due:
            store.tabulate()
            due = now + max(_TABLE_SECONDS, 50 * (time.monotonic() - now))
