"""Handing runs to the workers of a cluster, or doing them in process."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...cluster import connect
from ...runtime.progress import Progress
from ...runtime.tracebacks import error_message
from ..runs.single_run import execute_run, starting_ray
from ..runs.spec import RunSpec
from ..tasks.preparation import Data, Task, prepare
from .entry import Entry
from .study_file import study_keys

Job = tuple[Any, Any, Any]  # a key, a handle from `Workers.share`, and a payload
PendingRun = tuple[str, str, RunSpec, Any]  # a station, a folder, a spec and a handle


@dataclass(frozen=True)
class Workers:
    """Cores that take jobs. `share` stores a task once for all the jobs that use its handle."""

    cores: int
    share: Callable[[Any], Any]
    stream: Callable[[Callable[..., Any], Iterable[Job]], Iterator[tuple[Any, Any]]]

    def do_runs(self, runs: Iterable[PendingRun]) -> Iterator[Entry]:
        """Yield each run as it ends."""
        jobs = (
            ((folder, spec, name), handle, (folder, spec)) for name, folder, spec, handle in runs
        )
        for key, result in self.stream(do_run, jobs):
            failed = isinstance(result, Exception)
            yield Entry.failed(*key, error=error_message(result)) if failed else result


@contextmanager
def open_workers(workers: int | None, address: str | None, progress: Progress) -> Iterator[Workers]:
    """This process alone for 0 workers, and else a Ray cluster."""
    if workers == 0 and address is None:
        yield Workers(1, lambda task: task, partial(_stream_in_process, set()))
        return
    progress.note(starting_ray(address))
    with connect(workers or None, address) as cluster, cluster.workers(set) as pool:
        yield Workers(cluster.cores, cluster.put, pool.stream)


def do_run(warm: set[str], shared: Task | Data, job: tuple[str, RunSpec]) -> Entry:
    """One run, on a task or on data that is yet to be prepared for the spec.

    `warm` names the models that have passed a smoke test in this process.
    """
    folder, spec = job
    with study_keys():
        task = prepare(spec, shared) if isinstance(shared, Data) else shared
        run = execute_run(spec, task, Progress(), smoke_tested=spec.model.name in warm)
    warm.add(spec.model.name)
    return Entry.finished(folder, spec, run)


def _stream_in_process(
    warm: set[str], function: Callable[..., Any], jobs: Iterable[Job]
) -> Iterator[tuple[Any, Any]]:
    for key, task, payload in jobs:
        try:
            result = function(warm, task, payload)
        except Exception as error:
            result = error
        yield key, result
