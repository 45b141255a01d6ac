"""The runs that a race asks for: from the journal if they are there, and else from workers."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...results.journal import OK, read_journal
from ...results.run import model_label
from ...runtime.errors import InputError
from ...runtime.progress import Progress
from ..runs.spec import RunSpec
from ..sweeps.entry import Entry, cell_folder, run_folder
from ..sweeps.preflight import Trial, try_variants
from ..sweeps.store import SweepStore
from ..sweeps.workers import Workers, open_workers
from .instances import Instances
from .race import Configuration
from .tuning_file import TuningSpec

SWEEP_FOLDER = "sweep"

_LEAST_BASELINE = 1e-12  # so that errors can still be ranked when the baseline is perfect


def score_of(row: Mapping[str, Any], measure: str) -> float:
    """The test error over the baseline's, or the fitness of a problem that predicts nothing.

    The score of a failed run is infinite.
    """
    if row.get("train_rmse") is None:
        fitness = row.get("fitness")
        return math.inf if fitness is None else fitness
    error, baseline = row.get(f"test_{measure}"), row.get(f"test_baseline_{measure}")
    if error is None or baseline is None:
        return math.inf
    if measure == "accuracy":
        error, baseline = 1 - error, 1 - baseline
    return error / max(baseline, _LEAST_BASELINE)


def preflight(
    tuning: TuningSpec, instances: Instances, pool: Workers, progress: Progress, timed: bool = False
) -> Trial:
    """Smoke-test the preset as a sweep would, and refuse a measure that its runs do not have."""
    [trial] = try_variants([instances.order], instances.data, pool, progress, timed)
    measure = tuning.file.measure
    if trial.row["train_rmse"] is not None and score_of(trial.row, measure) == math.inf:
        label = model_label(trial.row["model"], trial.row["preset"])
        raise InputError(
            f"{tuning.study.path}: the runs of {label} have no test {measure} to race on. "
            "Choose another measure, or settings that leave rows to test on."
        )
    return trial


def ended_runs(folder: Path) -> dict[str, dict[str, Any]]:
    """The row of each run that a tuning's folder holds, failed ones too, by its key."""
    return {entry["row"]["folder"]: entry["row"] for entry in read_journal(folder / SWEEP_FOLDER)}


class Scorer(ExitStack):
    """Stores each run as it ends. Its workers start when first needed, and last until it closes.

    `failures` counts the causes of the failed runs that it has scored.
    """

    def __init__(
        self,
        tuning: TuningSpec,
        instances: Instances,
        folder: Path,
        workers: int | None,
        address: str | None,
        progress: Progress,
    ) -> None:
        super().__init__()
        self.failures = Counter[str]()
        self._tuning, self._instances, self._folder = tuning, instances, folder / SWEEP_FOLDER
        self._cluster, self._progress = (workers, address), progress
        self._rows = ended_runs(folder)
        self._failed = sum(row["status"] != OK for row in self._rows.values())
        self._shared: dict[str, Any] = {}

    def score(self, wanted: list[tuple[Configuration, int]]) -> list[float]:
        """Each candidate's score on the instance of that number."""
        runs = []
        for candidate, number in wanted:
            station, start = self._instances.order[number]
            spec = replace(start, values=candidate.values)
            runs.append((run_folder(cell_folder(station, spec), spec.seed), (station, spec)))
        if missing := {key: run for key, run in runs if key not in self._rows}:
            self._execute(missing)
        rows = [self._rows[key] for key, _ in runs]
        scores = [score_of(row, self._tuning.file.measure) for row in rows]
        self.failures.update(
            row.get("error") or "The run gave no finite score."
            for row, score in zip(rows, scores, strict=True)
            if score == math.inf
        )
        return scores

    def tabulate(self) -> None:
        """Bring the sweep's `results.parquet` up to date, if it has any runs."""
        if self._rows:
            self._store.tabulate()

    @cached_property
    def _store(self) -> SweepStore:
        self._folder.mkdir(exist_ok=True)
        varied = list(self._tuning.space.parts)
        return self.enter_context(SweepStore(self._folder, varied, lambda _: True, self._progress))

    @cached_property
    def _pool(self) -> Workers:
        pool = self.enter_context(open_workers(*self._cluster, self._progress))
        preflight(self._tuning, self._instances, pool, self._progress)
        if (batch := self._tuning.batch) < 2 * pool.cores:
            self._progress.note(
                f"A batch of {batch} runs will leave some of {pool.cores} cores idle. In a new "
                f"tuning, set batch = {4 * pool.cores}."
            )
        return pool

    def _execute(self, runs: Mapping[str, tuple[str, RunSpec]]) -> None:
        pool = self._pool
        for station, _ in runs.values():
            if station not in self._shared:
                self._shared[station] = pool.share(self._instances.data[station])
        # The longest searches first, so that few cores wait for the batch's last run.
        ordered = sorted(runs.items(), key=lambda run: -_size(run[1][1]))
        pending = ((station, key, spec, self._shared[station]) for key, (station, spec) in ordered)
        # Workers make the tables, since each candidate may need its own.
        entries = map(self._remember, pool.do_runs(pending))
        self._store.add_all(entries, len(self._rows), self._failed, self._tuning.file.budget)

    def _remember(self, entry: Entry) -> Entry:
        self._rows[entry.folder] = json.loads(entry.line)["row"]
        self._failed += entry.error is not None
        return entry


def _size(spec: RunSpec) -> int:
    names = ("population", "generations", "islands", "members") if spec.model.evolved else ()
    return math.prod(spec.values[name] for name in names)
