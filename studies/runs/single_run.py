"""One run: a model fitted to one station with one seed."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...engine import Evaluate, Work
from ...engine.executor import Executor, LocalExecutor
from ...engine.history import History
from ...engine.kernel.compiled import watch_compilation
from ...operators.strategies.choice import warn_of_replaced
from ...results.run import Run
from ...runtime.errors import InputError, ModelError
from ...runtime.options import option
from ...runtime.progress import COMPILING, Progress, forwarding_log
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..plugins.own_functions import with_own_functions
from ..plugins.registry import Model, find_model
from ..tasks.outcome import assemble_run
from ..tasks.preparation import Task, prepare, read_data
from .callback import Callback
from .evolution import CHECKPOINT_SECONDS, Evolution
from .finite import fitness_fault, prediction_fault
from .folder import RunFolder
from .settings_file import SettingsFile
from .smoke import FEW_PATHS, needs_smoke_test, shrink, smoke_model
from .spec import PeriodLike, RunSpec, make_spec
from .warm_start import WarmStart


def run(
    model: str | type,
    data: Any = None,
    *,
    train: PeriodLike = None,
    test: PeriodLike = None,
    out: str | os.PathLike[str] | None = None,
    preset: str | None = None,
    seed: int = 1,
    settings: Mapping[str, Any] | None = None,
    settings_file: str | os.PathLike[str] | None = None,
    warm_start: str | os.PathLike[str] | None = None,
    workers: int = 0,
    address: str | None = None,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    progress: Progress | None = None,
    callback: Callback | None = None,
) -> Run:
    """Fit a model to `train` (by default the ten years before `test`), and score it on both.

    `model` is a name or a class. `callback` gets each generation's `GenerationReport`, and ends
    the search by returning True.
    `data` is a file, a station's several files, a `Station` from `read_station` (which takes units
    and the like), or a table in memory; a problem with data of its own needs none.
    `settings_file` is one that `tune` wrote; `settings` override it.
    `warm_start` is the folder of an earlier run, whose last population this one starts from.
    With `out`, the run's files and checkpoints go to that folder, and calling again resumes. The
    search runs in process, on a private Ray cluster of `workers` cores, or on the one at
    `address`, with the same result. Bad input raises `InputError` or `DataError`, and a result
    that is not finite a `RuntimeError`.
    """
    check_workers(workers, address)
    if not checkpoint_seconds >= 0:
        raise InputError(
            f"{option('checkpoint_seconds')} must be 0 or more, not {checkpoint_seconds}."
        )
    progress = progress or Progress()
    found, changes = with_own_functions(find_model(model), settings or {})
    _check_callback(callback, found)
    tuned = None if settings_file is None else SettingsFile.read(Path(settings_file))
    if tuned:
        preset, changes = tuned.with_changes(found, preset, changes)
    spec = make_spec(found, preset, changes, seed, train, test)
    if tuned:
        tuned.require_out_of_sample(spec)
    earlier = None
    if warm_start is not None:
        if not found.evolved:
            raise InputError(f"{found.name} is not evolved. Leave out {option('warm_start')}.")
        earlier = WarmStart.read(Path(warm_start), spec.test, progress)
        spec = replace(spec, warm_start=earlier.sha256)
    if workers or address is not None:
        found.pack()
    path = None if out is None else Path(out)
    with ExitStack() as stack:
        stack.enter_context(spec.model.running())
        task = prepare(spec, source := read_data(spec.model, data, progress))
        stack.enter_context(stop_on_signals())
        stack.enter_context(forwarding_log(progress))
        stack.enter_context(locked(path) if path else nullcontext())
        folder = path and RunFolder(path, spec, task.data["sha256"], progress, source)
        if folder and folder.spec != spec:
            spec, task = folder.spec, prepare(folder.spec, source)
        where = folder, checkpoint_seconds, workers, address
        finished = execute_run(spec, task, progress, *where, callback=callback, earlier=earlier)
        if folder:
            folder.finish(finished)
    return finished


def check_workers(workers: int | None, address: str | None) -> None:
    """Refuse a negative number of workers, and workers together with an address."""
    if workers and (workers < 0 or address is not None):
        raise InputError(
            f"Give {option('workers')} (0 or more; 0 runs in process) or {option('address')}, "
            "and not both."
        )


def _check_callback(callback: object, model: Model) -> None:
    if callback is not None and not callable(callback):
        raise InputError(f"`callback` must be a function, such as print, not {callback!r}.")
    if callback is not None and not model.evolved:
        raise InputError(f"{model.name} is not evolved, so it has no generations for `callback`.")


def execute_run(
    spec: RunSpec,
    task: Task,
    progress: Progress,
    folder: RunFolder | None = None,
    checkpoint_seconds: float = CHECKPOINT_SECONDS,
    workers: int = 0,
    address: str | None = None,
    smoke_tested: bool = False,
    callback: Callback | None = None,
    trial: bool = False,
    earlier: WarmStart | None = None,
) -> Run:
    """Do a run whose input has been checked. A smoke test comes first, unless `smoke_tested`.

    A result that is not finite raises `ModelError`, except in a `trial`, whose search may be too
    small to find a usable individual.
    """
    start = time.perf_counter()
    if not spec.model.evolved:
        outcome = task.score_model(spec, task.build_model(spec, []))
        summary = {"generations": 0, **asdict(Work()), "seconds": time.perf_counter() - start}
        finished = assemble_run(spec, task.data, outcome, History(), summary)
        return finished if trial else _if_finite(finished)

    problem = spec.make_problem(task.table)
    state, history = folder.resume(problem.genome) if folder else (None, History())
    first = earlier.populations(problem) if earlier else ()
    announce = cache(partial(progress.note, COMPILING))  # once
    with watch_compilation(announce) as compilation:
        local = LocalExecutor(problem)
        warn_of_replaced(problem, local.strategy)
    evolution = Evolution(local, spec.seed, state, history, callback, first)
    startup, early, compiling = time.perf_counter() - start, compilation.seconds, 0.0
    if evolution.state and evolution.ended_by:
        progress.note(f"The search had already ended at generation {evolution.state.generation}.")
    else:
        if evolution.state:
            progress.note(f"Resuming from generation {evolution.state.generation}.")
        with executor_for(spec, local, workers, address, progress) as (executor, on_workers):
            with watch_compilation(announce) as compilation:
                if not smoke_tested and needs_smoke_test(spec):
                    model = smoke_model(spec, task, local, on_workers)
                    task.score_model(shrink(spec, FEW_PATHS), model)
            startup, early = time.perf_counter() - start, early + compilation.seconds
            with watch_compilation(announce) as late:
                save = partial(folder.save, problem.genome) if folder else None
                evolution.run_to_end(executor, progress, save, checkpoint_seconds)
        compiling = late.seconds

    assert evolution.state is not None
    if not trial and (fault := fitness_fault(evolution.state)):
        raise ModelError(fault)
    outcome = task.score_model(spec, task.build_model(spec, evolution.found()))
    overheads = {
        "seconds": max(evolution.summary()["seconds"] - compiling, 0.0),
        "compile_seconds": early + compiling,
        "startup_seconds": startup - early,
    }
    summary = evolution.summary() | overheads
    finished = assemble_run(spec, task.data, outcome, history, summary, problem, evolution.state)
    return finished if trial else _if_finite(finished)


def _if_finite(finished: Run) -> Run:
    if fault := prediction_fault(finished):
        raise ModelError(fault)
    return finished


@contextmanager
def executor_for(
    spec: RunSpec, local: LocalExecutor, workers: int, address: str | None, progress: Progress
) -> Iterator[tuple[Executor, Evaluate | None]]:
    """The search's executor, and if it has workers, their scoring of a population."""
    if not workers and address is None:
        yield local, None
        return
    from ...cluster import connect
    from ...cluster.executor import ray_executor

    with (
        connect(workers or None, address, progress) as cluster,
        ray_executor(cluster, local, spec.make_problem, needs_smoke_test(spec)) as executor,
    ):
        yield executor, executor.evaluate
