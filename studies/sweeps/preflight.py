"""The checks before the first run, which sweeps, tunings, dry runs and job submission share.

`checking_data` finds the stations whose data cannot be used, in this process. `try_variants` then
finds the faults of a model that would fail every run, with a smoke test on a worker.
"""

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...results.run import model_label
from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ...runtime.wording import some_of
from ..runs.evolution import engine_notes
from ..runs.single_run import execute_run
from ..runs.smoke import TINY, shrink, smoke_model
from ..runs.spec import RunSpec
from ..stations.data_sources import note_station_warnings
from ..tasks.preparation import Data, Task, prepare
from .entry import Entry
from .study import Study
from .study_file import study_keys
from .workers import Workers

_STATIONS_TRIED = 3
_TIMED = {"population": 2000, "generations": 30, "islands": 1, "members": 1}
_TIMED_SECONDS = 1.0

DataCheck = Callable[[RunSpec, Data], str | None]
"""Gives the reason why a spec cannot be trained or scored on the data, or None if it can."""


@dataclass(frozen=True)
class Trial:
    """A passed smoke test: its row of results, and if timed, the estimated seconds of a run."""

    row: dict[str, Any]
    seconds: float


@contextmanager
def checking_data(study: Study, progress: Progress) -> Iterator[DataCheck]:
    """Read the study's stations, note their warnings, and yield a check for their data."""
    progress.note("Checking the data.")
    with study_keys(), engine_notes(progress):
        note_station_warnings(study.stations, progress)
        yield partial(_data_error, {})


def try_variants(
    variants: Sequence[Sequence[tuple[str, RunSpec]]],
    data: Mapping[str, Data],
    pool: Workers,
    progress: Progress,
    timed: bool = False,
) -> list[Trial]:
    """Smoke-test each variant, which is given as its pairs of a station's name and a spec.

    A fault that shows on one station must not stop the runs of the others. So a variant's error is
    raised only when it has failed on three stations, or on all that it has.
    """
    specs = [pairs[0][1] for pairs in variants]
    labels = dict.fromkeys(model_label(s.model.name, s.preset, s.values) for s in specs)
    progress.note(f"Trying {some_of([*labels])}.")
    untried = [[*dict(pairs).items()][:_STATIONS_TRIED] for pairs in variants]
    passed: dict[int, Trial] = {}
    while len(passed) < len(untried):
        turns = [(k, *pairs.pop(0)) for k, pairs in enumerate(untried) if k not in passed]
        jobs = ((k, pool.share(prepare(spec, data[name])), spec) for k, name, spec in turns)
        for k, result in pool.stream(partial(_try_on_worker, timed=timed), jobs):
            if not isinstance(result, Exception):
                passed[k] = result
            elif not untried[k]:
                raise result
    return [passed[k] for k in range(len(untried))]


def _data_error(models: dict[tuple[str, str], Any], spec: RunSpec, data: Data) -> str | None:
    """Why the spec cannot be trained or scored on the data, or None if it can.

    Only a model can tell which days it forecasts, and fitting one to every station is slow. So
    `models` keeps one of each variant, and another is fitted only where that one cannot be scored.
    """
    try:
        task = prepare(spec, data)
    except (DataError, InputError) as error:
        return str(error)
    if spec.variant in models:
        with suppress(Exception):
            task.require_scorable(spec, models[spec.variant])
            return None
    try:
        models[spec.variant] = smoke_model(spec, task)
        task.require_scorable(spec, models[spec.variant])
    except DataError as error:
        return str(error)
    except Exception:
        pass  # A fault in the model's code is left to `try_variants`.
    return None


def _try_on_worker(warm: set[str], task: Task, spec: RunSpec, timed: bool) -> Trial:
    with study_keys():
        run = execute_run(shrink(spec, TINY), task, Progress(), smoke_tested=True)
        entry = Entry.finished("", spec, run)  # makes the files too
        warm.add(spec.model.name)
        return Trial(json.loads(entry.line)["row"], _estimate_seconds(spec, task) if timed else 0.0)


def _estimate_seconds(spec: RunSpec, task: Task) -> float:
    """Time the first generations of a run, and scale that up to its full size."""
    small = shrink(spec, _TIMED, max_seconds=_TIMED_SECONDS)
    start = time.perf_counter()
    run = execute_run(small, task, Progress(), smoke_tested=True)
    run.files()
    seconds, search, full = time.perf_counter() - start, run.result["search"], spec.values
    if not spec.model.evolved:
        return seconds
    scale = math.prod(full[k] / small.values[k] for k in ("population", "islands", "members"))
    # Later generations say more about the rest than the random first one does.
    later = run.history["seconds"].to_pylist()[search["generations"] // 2 :]
    rest = sum(later) / len(later) * (full["generations"] - search["generations"])
    searching = min(scale * (search["seconds"] + rest), full["max_seconds"] or math.inf)
    return seconds - search["seconds"] + searching
