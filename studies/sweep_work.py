"""What a sweep asks of a worker, and the same done in process."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ..cluster import connect
from .forecast_task import ForecastTask
from .progress import Progress
from .single_run import perform, starting_ray
from .spec import RunSpec
from .sweep_entry import Entry

_TRIAL = {"population": 16, "generations": 2, "islands": 2}
_TIMED_TRIAL = {"population": 2000, "generations": 30, "islands": 1}
_TIMED_SECONDS = 1.0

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


def _stream_here(function: Callable[..., Any], jobs: Iterable[Job]) -> Iterator[tuple[Any, Any]]:
    warm: set[str] = set()
    for key, task, payload in jobs:
        try:
            result = function(warm, task, payload)
        except Exception as error:
            result = error
        yield key, result


def do_run(warm: set[str], task: ForecastTask, order: tuple[str, RunSpec]) -> Entry:
    """One run. `warm` holds the models whose code this process has loaded."""
    folder, spec = order
    run = perform(spec, task, Progress(), rehearse=spec.model.name not in warm)
    warm.add(spec.model.name)
    return Entry.finished(folder, spec, run)


def try_run(warm: set[str], task: ForecastTask, spec: RunSpec) -> None:
    """A miniature of a run, files and all."""
    do_run(warm, task, ("", _shrunk(spec, _TRIAL)))


def time_run(warm: set[str], task: ForecastTask, spec: RunSpec) -> float:
    """An estimate of a run's seconds, from its first generations."""
    try_run(warm, task, spec)
    trial = _shrunk(spec, _TIMED_TRIAL)
    if spec.model.evolved:
        trial = replace(trial, values=trial.values | {"max_seconds": _TIMED_SECONDS})
    start = time.perf_counter()
    run = perform(trial, task, Progress(), rehearse=False)
    run.files()
    seconds, search = time.perf_counter() - start, run.result["search"]
    if not spec.model.evolved:
        return seconds
    full, small = spec.values, trial.values
    scale = full["population"] * full["islands"] / small["population"]
    # Later generations say more about the rest than the random first one does.
    later = run.history["seconds"].to_pylist()[search["generations"] // 2 :]
    rest = sum(later) / len(later) * (full["generations"] - search["generations"])
    searching = min(scale * (search["seconds"] + rest), full["max_seconds"] or float("inf"))
    return seconds - search["seconds"] + searching


def _shrunk(spec: RunSpec, caps: dict[str, int]) -> RunSpec:
    if not spec.model.evolved:
        return spec
    return replace(
        spec, values=spec.values | {k: min(spec.values[k], cap) for k, cap in caps.items()}
    )
