"""Handing runs to the workers of a cluster, or doing them in process."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...cluster import connect
from ...cluster.connection import note_unused_cluster
from ...cluster.driver import import_ray
from ...cluster.pool.local import stream_in_child, stream_in_process
from ...cluster.pool.monitor import Monitor
from ...cluster.pool.runner import Runner
from ...cluster.pool.serialization import pickled_table
from ...runtime.progress import Progress
from ...runtime.tracebacks import error_message
from ..runs.single_run import execute_run
from ..runs.spec import RunSpec
from ..tasks.preparation import Data, Task, prepare
from .entry import Entry
from .monitors import JobMonitor, RunMonitor
from .study_file import study_keys

Job = tuple[Any, Any, Any]  # a key, a handle from `Workers.share`, and a payload
PendingRun = tuple[str, str, RunSpec, Any]  # a station, a folder, a spec and a handle


@dataclass(frozen=True)
class Workers:
    """Cores that take jobs. `share` stores a task once for all the jobs that use its handle."""

    cores: int
    share: Callable[[Any], Any]
    execute: Callable[[Callable[..., Any], Iterable[Job], Monitor], Iterator[tuple[Any, Any]]]
    progress: Progress
    run_seconds: float | None

    def stream(
        self,
        function: Callable[..., Any],
        jobs: Iterable[Job],
        seconds: float | None = None,
        name: Callable[[Any], str] = lambda _: "A trial run",
    ) -> Iterator[tuple[Any, Any]]:
        """Yield each job's key with its result or exception. Notes call a job `name(key)`.

        A job that outlasts `run_seconds`, or `seconds` in another process, has a `TimeLimitError`.
        """
        monitor = JobMonitor(self.progress, self.run_seconds, name, seconds)
        for key, result in self.execute(function, jobs, monitor):
            if (printed := monitor.take_printed()) and isinstance(result, Exception):
                last_lines = "\n".join(printed.decode(errors="replace").splitlines()[-10:])
                self.progress.note(f"{name(key)} failed after printing:\n{last_lines[-2000:]}")
            yield key, result

    def do_runs(self, runs: Iterable[PendingRun], count: int = 0) -> Iterator[Entry]:
        """Yield each run as it ends, with what it printed. A cluster may grow to `count` cores."""
        jobs = (
            ((folder, spec, name), handle, (folder, spec)) for name, folder, spec, handle in runs
        )
        monitor = RunMonitor(self.progress, self.run_seconds)
        monitor.tasks = count
        for key, result in self.execute(do_run, jobs, monitor):
            if isinstance(result, Exception):
                result = Entry.failed(*key, error=error_message(result))
            yield result.with_output(monitor.take_printed())
        monitor.running([])


@contextmanager
def open_workers(
    workers: int | None, address: str | None, progress: Progress, run_seconds: float | None = None
) -> Iterator[Workers]:
    """A Ray cluster. For 0 workers it is this process, or a child if runs have a time limit."""
    if workers != 0 or address is not None:
        with connect(workers or None, address, progress) as cluster, cluster.workers(set) as pool:

            def share(task: Any) -> Any:
                return cluster.put(pickled_table(task))

            yield Workers(cluster.cores, share, pool.stream, progress, run_seconds)
        return
    note_unused_cluster(0, progress)
    if run_seconds is None:
        yield Workers(1, lambda task: task, partial(stream_in_process, set()), progress, None)
    else:
        import_ray()  # for its pickler
        with closing(Runner(set())) as runner:
            yield Workers(1, pickled_table, partial(stream_in_child, runner), progress, run_seconds)


def do_run(warm: set[str], shared: Task | Data, job: tuple[str, RunSpec]) -> Entry:
    """One run, on a task or on data that is yet to be prepared for the spec.

    `warm` names the models that have passed a smoke test in this process. A plug-in needs one on
    each station and period, since nothing else has checked that it can be scored there.
    """
    folder, spec = job
    with study_keys():
        task = prepare(spec, shared) if isinstance(shared, Data) else shared
        tested = spec.model.name
        if not spec.model.built_in:
            tested += f" {task.data['sha256']} {spec.train} {spec.test}"
        run = execute_run(spec, task, Progress(), smoke_tested=tested in warm)
    warm.add(tested)
    return Entry.finished(folder, spec, run)
