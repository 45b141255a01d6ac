"""Finding the stations whose data a run cannot use, without running a plug-in in this process."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any
from uuid import UUID, uuid4

from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ...weather import Station
from ..plugins.registry import Model
from ..runs.evolution import engine_notes
from ..runs.smoke import smoke_model
from ..runs.spec import RunSpec
from ..stations.data_sources import note_station_warnings
from ..tasks.preparation import Data, Task, prepare
from .study import Study
from .study_file import study_keys
from .workers import Workers

DataCheck = Callable[[RunSpec, Data], str | None]
"""Gives the reason why a spec cannot be trained or scored on the data, or None if it sees none."""

Pair = tuple[str, RunSpec]  # a station's name, and a spec
Models = dict[tuple[str, str], Any]  # a fitted one of each variant

_WITHOUT_TABLE = Model("climatology")


@contextmanager
def checking_data(study: Study, progress: Progress, fitting: bool = True) -> Iterator[DataCheck]:
    """Read the study's stations, note their warnings, and yield a check for their data.

    With `fitting`, the check fits built-in models. It never fits a plug-in.
    """
    models: Models = {}

    def check(spec: RunSpec, data: Data) -> str | None:
        thorough = fitting and spec.model.built_in
        return _fitting_error(models, spec, data) if thorough else _error_for_any_model(spec, data)

    progress.note("Checking the data.")
    with study_keys(), engine_notes(progress):
        note_station_warnings(study.stations, progress)
        yield check


def to_share(spec: RunSpec, data: Data) -> Task | Data:
    """What workers get: the task, or the station if a plug-in's code makes its table."""
    return data if isinstance(data, Station) and not spec.model.built_in else prepare(spec, data)


def fitting_errors(
    pairs: Sequence[Pair], data: Mapping[str, Data], pool: Workers
) -> dict[int, str]:
    """By position, why pairs of one variant cannot work, as found by fitting it on workers.

    A fault or a crash is no such reason. The first usable pair's model serves to check the rest.
    """
    errors: dict[int, str] = {}

    def check(positions: range, key: UUID, usable: tuple[RunSpec, Data] | None) -> bool:
        jobs = ((k, pool.share(data[pairs[k][0]]), pairs[k][1]) for k in positions)
        work = partial(_check_on_worker, key, usable)
        results = dict(pool.stream(work, jobs, name=lambda k: f"The check of {pairs[k][0]}"))
        errors.update((k, each) for k, each in results.items() if isinstance(each, str))
        return None in results.values()

    for first, (name, spec) in enumerate(pairs):
        if check(range(first, first + 1), key := uuid4(), None):
            check(range(first + 1, len(pairs)), key, (spec, data[name]))
            break
    return errors


@lru_cache(maxsize=1)
def _kept_models(key: UUID) -> Models:
    """Where a worker keeps the model of the usable pair, so as to fit it only once."""
    return {}


def _check_on_worker(
    key: UUID, usable: tuple[RunSpec, Data] | None, warm: set[str], data: Data, spec: RunSpec
) -> str | None:
    models = _kept_models(key)
    with study_keys():
        if usable and not models:
            _fitting_error(models, *usable)
        # A copy, or the answer would depend on what the worker had checked before.
        return _fitting_error(dict(models) if usable else models, spec, data)


def _error_for_any_model(spec: RunSpec, data: Data) -> str | None:
    """What the periods, the columns and a backtest's settlements show."""
    if isinstance(data, Station):
        spec = replace(spec, model=_WITHOUT_TABLE) if spec.model.evolved else spec
    try:
        task = prepare(spec, data)
        if spec.backtest is not None:
            task.require_scorable(spec, None)
    except (DataError, InputError) as error:
        return str(error)
    return None


def _fitting_error(models: Models, spec: RunSpec, data: Data) -> str | None:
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
        pass  # A fault in the model's code is left to its trial.
    return None
