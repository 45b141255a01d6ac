"""The small run that the conformance checks repeat in one way after another."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...engine import Problem
from ...engine.streams import seeded_random
from ...results.run import Run
from ...runtime.errors import InputError
from ...runtime.progress import Progress
from ...storage.documents import json_bytes
from ...weather import Station, synthetic_station
from ..runs.folder import RunFolder
from ..runs.single_run import execute_run
from ..runs.spec import FEW_PATHS, PeriodLike, RunSpec, make_spec
from ..tasks.preparation import Data, Task, prepare, read_data
from .registry import Model

_SMALL = {"population": 40, "generations": 4, "members": 2, "islands": 2, "migration_interval": 2}
_TABLE_ROWS = 300


class Flaw(Exception):
    """What a check found, and how to mend it."""


class Undecided(Exception):
    """Why a check could not be finished, where a later one will report the fault."""


@dataclass(frozen=True)
class Subject:
    """A model with small settings, and its data."""

    spec: RunSpec
    data: Data
    task: Task

    @classmethod
    def of(
        cls,
        model: Model,
        data: Any,
        train: PeriodLike,
        test: PeriodLike,
        preset: str | None,
        changes: Mapping[str, Any],
        progress: Progress,
    ) -> Self:
        """Shrink the settings that the user left alone, and invent data if there is none."""
        if model.forecasts:
            data = read_data(model, synthetic_station(1) if data is None else data, progress)
            assert isinstance(data, Station)
            test = test or data.span.last.year - 1
        spec = _shrunk(make_spec(model, preset, changes, 1, train, test), changes)
        with usual_chance():
            if data is None and model.predicts_rows and not _has_table(spec):
                spec, data = _with_invented_table(spec)
            if not model.forecasts:
                data = read_data(model, data, progress)
            return cls(spec, data, prepare(spec, data))

    @cached_property
    def reference(self) -> Run:
        """The run that the others must equal."""
        return self.run()

    def run(self, progress: Progress | None = None, folder: RunFolder | None = None) -> Run:
        """Do the run afresh, from the making of its table on."""
        with usual_chance():
            return self.run_unseeded(progress, folder)

    def run_unseeded(
        self, progress: Progress | None = None, folder: RunFolder | None = None
    ) -> Run:
        """The same, with the global generators as they are."""
        return execute_run(self.spec, prepare(self.spec, self.data), progress or Progress(), folder)

    def problem(self) -> Problem:
        """A new instance of the problem."""
        return self.spec.make_problem(self.task.table)

    def require_same(self, other: Run, advice: str) -> None:
        """Raise a `Flaw` unless the other run found the same model by the same way."""
        if (ours := _substance(self.reference)) != (theirs := _substance(other)):
            part = next(name for name in ours if ours[name] != theirs[name])
            raise Flaw(f"{advice} (The {part} differed.)")


def usual_chance() -> AbstractContextManager[None]:
    """One state of the global generators, so that only the check of their use depends on them."""
    return seeded_random(np.random.default_rng(0))


def _substance(run: Run) -> dict[str, bytes]:
    steps = run.history.select(["best_fitness", "median_fitness", "mean_size"]).to_pydict()
    parts = {
        "search": steps,
        "model": run.model,
        "errors": {split: run.result[split] for split in ("train", "test")},
    }
    return {name: json_bytes(part) for name, part in parts.items()}


def _shrunk(spec: RunSpec, changes: Mapping[str, Any]) -> RunSpec:
    if not spec.model.evolved:
        return spec
    caps = {name: cap for name, cap in (_SMALL | FEW_PATHS).items() if name not in changes}
    spec = spec.capped(caps)
    with suppress(InputError):  # the model may insist on a limit
        spec = spec.changed("max_seconds", None)
    return spec


def _has_table(spec: RunSpec) -> bool:
    return spec.model.kind.make_table(spec.settings) is not None


def _with_invented_table(spec: RunSpec) -> tuple[RunSpec, dict[str, Any]]:
    settings = spec.settings
    target = settings.target or spec.model.kind.target or "y"
    inputs = settings.inputs or ["x1", "x2", "x3"]
    names = [name.strip() for name in inputs.split(",")] if isinstance(inputs, str) else inputs
    values = np.random.default_rng(0).uniform(0.5, 2, (len(names), _TABLE_ROWS))
    table = {**dict(zip(names, values, strict=True)), target: values[0] * values[-1] + values[0]}
    return spec.changed("target", target), table
