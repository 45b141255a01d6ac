"""The small run that each conformance check repeats under other conditions."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...engine import Problem
from ...engine.streams import seeded_random
from ...results.run import Run
from ...runtime.progress import Progress
from ...storage.documents import json_bytes
from ...weather import Station, synthetic_station
from ..runs.folder import RunFolder
from ..runs.single_run import execute_run
from ..runs.smoke import FEW_PATHS, shrink
from ..runs.spec import PeriodLike, RunSpec, make_spec
from ..tasks.preparation import Data, Task, prepare, read_data
from .registry import Model

_SMALL = {"population": 40, "generations": 4, "members": 2, "islands": 2, "migration_interval": 2}
_TABLE_ROWS = 300


class CheckFailed(Exception):
    """What a check found, and how to fix it."""


class CheckSkipped(Exception):
    """Why a check could not be finished. A later check will report the fault."""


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
        limits = {name: most for name, most in (_SMALL | FEW_PATHS).items() if name not in changes}
        spec = shrink(make_spec(model, preset, changes, 1, train, test), limits, max_seconds=None)
        with fixed_global_random():
            if (
                data is None
                and model.predicts_rows
                and model.kind.make_table(spec.settings) is None
            ):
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
        with fixed_global_random():
            task = prepare(self.spec, self.data)
            return execute_run(self.spec, task, progress or Progress(), folder)

    def problem(self) -> Problem:
        """A new instance of the problem."""
        return self.spec.make_problem(self.task.table)

    def require_same(self, other: Run, advice: str) -> None:
        """Fail unless the other run had the same generations and found the same model."""
        if (ours := _reproducible_parts(self.reference)) != (theirs := _reproducible_parts(other)):
            part = next(name for name in ours if ours[name] != theirs[name])
            raise CheckFailed(f"{advice} (The {part} differed.)")


def fixed_global_random() -> AbstractContextManager[None]:
    """Seed the global generators, so that a model that uses them fails only one check."""
    return seeded_random(np.random.default_rng(0))


def _reproducible_parts(run: Run) -> dict[str, bytes]:
    steps = run.history.select(["best_fitness", "median_fitness", "mean_size"]).to_pydict()
    parts = {
        "search": steps,
        "model": run.model,
        "errors": {split: run.result[split] for split in ("train", "test")},
    }
    return {name: json_bytes(part) for name, part in parts.items()}


def _with_invented_table(spec: RunSpec) -> tuple[RunSpec, dict[str, Any]]:
    settings = spec.settings
    target = settings.target or spec.model.kind.target or "y"
    inputs = settings.inputs or ["x1", "x2", "x3"]
    names = [name.strip() for name in inputs.split(",")] if isinstance(inputs, str) else inputs
    values = np.random.default_rng(0).uniform(0.5, 2, (len(names), _TABLE_ROWS))
    table = {**dict(zip(names, values, strict=True)), target: values[0] * values[-1] + values[0]}
    return spec.changed("target", target), table
