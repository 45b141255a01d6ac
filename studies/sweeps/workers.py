"""Handing a sweep's runs to workers, or doing them in process."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ...cluster import connect
from ...runtime.progress import Progress
from ...runtime.tracebacks import error_message
from ...weather.source import as_keys
from ..runs.single_run import execute_run, starting_ray
from ..runs.spec import RunSpec
from ..tasks.preparation import Task
from .entry import Entry
from .plan import Plan

Job = tuple[Any, Any, Any]  # a key, a shared task, and a payload


@dataclass(frozen=True)
class Workers:
    """Cores that take jobs. `share` stores a task once for all the jobs that name it."""

    cores: int
    share: Callable[[Any], Any]
    stream: Callable[[Callable[..., Any], Iterable[Job]], Iterator[tuple[Any, Any]]]


@contextmanager
def open_workers(workers: int | None, address: str | None, progress: Progress) -> Iterator[Workers]:
    """This process alone for 0 workers, and else a Ray cluster."""
    if workers == 0 and address is None:
        yield Workers(1, lambda task: task, _stream_here)
        return
    progress.note(starting_ray(address))
    with connect(workers or None, address) as cluster, cluster.workers(set) as pool:
        yield Workers(cluster.cores, cluster.put, pool.stream)


def do_runs(plan: Plan, crew: Workers) -> Iterator[Entry]:
    """Each run that the plan has to do, as it ends."""
    for (station, folder, spec), result in crew.stream(do_run, _jobs(plan, crew)):
        failed = isinstance(result, Exception)
        yield (
            Entry.failed(folder, spec, station, as_keys(error_message(result)))
            if failed
            else result
        )


def do_run(warm: set[str], task: Task, order: tuple[str, RunSpec]) -> Entry:
    """One run. `warm` holds the models whose code this process has loaded."""
    folder, spec = order
    run = execute_run(spec, task, Progress(), rehearse=spec.model.name not in warm)
    warm.add(spec.model.name)
    return Entry.finished(folder, spec, run)


def _jobs(plan: Plan, crew: Workers) -> Iterator[Job]:
    stored: list[tuple[Task, Any]] = []
    for cell in plan.cells:
        if cell.error or not cell.left:
            continue
        task = plan.task(cell)
        stored = [
            (other, handle)
            for other, handle in stored
            if type(other) is type(task) and other.same_source(task)
        ]
        handle = next((handle for other, handle in stored if other.can_replace(task)), None)
        if handle is None:
            stored.append((task, handle := crew.share(task)))
        for folder, spec in plan.runs_left(cell):
            yield (cell.station, folder, spec), handle, (folder, spec)


def _stream_here(function: Callable[..., Any], jobs: Iterable[Job]) -> Iterator[tuple[Any, Any]]:
    warm: set[str] = set()
    for key, task, payload in jobs:
        try:
            result = function(warm, task, payload)
        except Exception as error:
            result = error
        yield key, result
