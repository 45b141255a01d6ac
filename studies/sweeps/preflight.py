"""The checks before the first run, which sweeps, tunings, dry runs and job submission share.

`checking_data` finds the stations whose data cannot be used, in this process. `try_variants` then
finds the faults of a model that would fail every run, with a smoke test on a worker.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...results.run import NO_DATA, model_label
from ...runtime.errors import DataError, EvorayError, InputError
from ...runtime.progress import Progress
from ...runtime.wording import some_of
from ..runs.evolution import engine_notes
from ..runs.single_run import execute_run
from ..runs.smoke import TINY, shrink, smoke_model
from ..runs.spec import RunSpec
from ..stations.data_sources import note_station_warnings
from ..tasks.preparation import Data, Task, prepare
from .cost import Cost, estimate_cost
from .entry import Entry
from .study import Study
from .study_file import study_keys
from .workers import Workers

_STATIONS_TRIED = 3

DataCheck = Callable[[RunSpec, Data], str | None]
"""Gives the reason why a spec cannot be trained or scored on the data, or None if it can."""


@dataclass(frozen=True)
class Trial:
    """A passed smoke test: its row of results, and if timed, the estimated cost of a run."""

    row: dict[str, Any]
    cost: Cost


@contextmanager
def checking_data(study: Study, progress: Progress) -> Iterator[DataCheck]:
    """Read the study's stations, note their warnings, and yield a check for their data."""
    progress.note("Checking the data.")
    with study_keys(), engine_notes(progress):
        note_station_warnings(study.stations, progress)
        yield partial(_data_error, {})


def try_variants(
    study: Study,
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
        stations = {k: name for k, name, _ in turns}
        for k, result in pool.stream(partial(_try_on_worker, timed=timed), jobs):
            if not isinstance(result, Exception):
                passed[k] = result
            elif not untried[k]:
                raise _placed(result, study, specs[k], stations[k])
    return [passed[k] for k in range(len(untried))]


def _placed(error: Exception, study: Study, spec: RunSpec, station: str) -> Exception:
    """The error, made to say whose it is. That of a fault in code shows its file and line."""
    if isinstance(error, EvorayError):
        label = model_label(spec.model.name, spec.preset, spec.values)
        place = "" if station == NO_DATA else f" on {station}"
        error.args = (f"{study.path}: the trial run of {label}{place} failed. {error}",)
    return error


def _data_error(models: dict[tuple[str, str], Any], spec: RunSpec, data: Data) -> str | None:
    """Why the spec cannot be trained or scored on the data, or None if it can.

    Only a model can tell which days it forecasts, and fitting one to every station is slow. So
    `models` keeps one of each variant, and another is fitted only where that one cannot be scored.
    """
    try:
        task = prepare(spec, data)
    except (DataError, InputError) as error:
        return str(error)
    if data is None and not spec.model.predicts_rows:
        return None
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
        run = execute_run(shrink(spec, TINY), task, Progress(), smoke_tested=True, trial=True)
        entry = Entry.finished("", spec, run)  # makes the files too
        warm.add(spec.model.name)
        return Trial(json.loads(entry.line)["row"], estimate_cost(spec, task) if timed else Cost())


def check_without_fitting(study: Study, progress: Progress) -> None:
    """Read the study's stations, and refuse it if none can be read. No model's code runs."""
    with checking_data(study, progress):
        found = [*study.stations.values()]
    if found and all(isinstance(each, str) for each in found):
        raise InputError(f"No run of {study.path} can work. {found[0]}")
