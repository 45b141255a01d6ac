"""The small run that each conformance check repeats under other conditions."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...engine import Problem
from ...results.run import Run
from ...runtime.progress import Progress
from ...storage.documents import json_bytes
from ..runs.folder import RunFolder
from ..runs.single_run import execute_run
from ..runs.spec import RunSpec
from ..tasks.preparation import Data, Task, prepare


class CheckFailed(Exception):
    """What a check found, and how to fix it."""


class CheckSkipped(Exception):
    """Why a check was not made, or not finished."""


@dataclass(frozen=True)
class Subject:
    """A model with small settings, and its data."""

    spec: RunSpec
    data: Data
    task: Task

    @cached_property
    def reference(self) -> Run:
        """The run that the others must equal."""
        return self.run()

    def run(self, progress: Progress | None = None, out: Path | None = None) -> Run:
        """Do the run afresh, from the making of its table on. `out` keeps its checkpoints."""
        folder = out and RunFolder(out, self.spec, "", Progress())
        return execute_run(self.spec, prepare(self.spec, self.data), progress or Progress(), folder)

    def problem(self) -> Problem:
        """A new instance of the problem."""
        return self.spec.make_problem(self.task.table)

    def require_same(self, other: Run, advice: str) -> None:
        """Fail unless the other run had the same generations and found the same model."""
        if (ours := _reproducible_parts(self.reference)) != (theirs := _reproducible_parts(other)):
            part = next(name for name in ours if ours[name] != theirs[name])
            raise CheckFailed(f"{advice} (The {part} differed.)")


def _reproducible_parts(run: Run) -> dict[str, bytes]:
    steps = run.history.select(["best_fitness", "median_fitness", "mean_size"]).to_pydict()
    parts = {
        "search": steps,
        "model": run.model,
        "errors": {split: run.result[split] for split in ("train", "test")},
    }
    return {name: json_bytes(part) for name, part in parts.items()}
