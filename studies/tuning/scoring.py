"""What settings are raced over, and their runs: from the journal, or else from workers."""

import inspect
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...results.journal import OK, read_journal
from ...results.method_revision import EarlierRuns
from ...results.run import NO_DATA, model_label
from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ...storage.stored_settings import complete_settings
from ..runs.identity import earlier_runs_warning
from ..runs.spec import RunSpec
from ..sweeps.data_check import DataCheck, checking_data, fitting_errors
from ..sweeps.entry import CellFolders, Entry, run_folder
from ..sweeps.preflight import Trial, try_variants
from ..sweeps.store import SweepStore
from ..sweeps.workers import Workers
from ..tasks.preparation import Data
from .hold_out import visible
from .race import FIRST_TEST, Configuration
from .run_score import RunScore, failure_of
from .tuning_file import TuningSpec

SWEEP_FOLDER = "sweep"


class Instances:
    """Each station with each period and seed, shuffled. `data` is what tuning may see of them.

    `order` holds each instance as a station's name and the preset's spec.
    `left_out` says which stations and periods cannot be used, and why.
    """

    def __init__(self, tuning: TuningSpec, pool: Callable[[], Workers], progress: Progress) -> None:
        """Read and check each station, for a plug-in on the workers that `pool` starts.

        Every station and period comes before any second seed.
        """
        self.data: dict[str, Data] = {}
        self.left_out: list[str] = []
        with checking_data(tuning.study, progress) as check:
            cells = list(self._usable(tuning, check))
        if cells and tuning.study.stations and not tuning.start.model.built_in:
            errors = fitting_errors(cells, self.data, pool())
            for k in sorted(errors):
                self._leave_out(*cells[k], errors[k])
            cells = [cell for k, cell in enumerate(cells) if k not in errors]
        if not cells:
            raise InputError(f"No run of {tuning.study.path} can work. {self.left_out[0]}")
        for text in self.left_out:
            progress.note(f"Left out: {text}")
        # A deterministic model gets one seed, or the paired tests would count identical runs.
        kind = tuning.start.model.kind
        stochastic = tuning.start.model.evolved or "seed" in inspect.signature(kind.fit).parameters
        seeds = tuning.study.seeds[: tuning.file.budget // len(cells) + 1 if stochastic else 1]
        random = np.random.default_rng(tuning.file.seed)
        self.order = order = [
            (cells[k][0], replace(cells[k][1], seed=seed))
            for seed in seeds
            for k in np.argsort(random.random(len(cells)), kind="stable")
        ]
        if len(order) < FIRST_TEST:
            more = "stations, periods or seeds" if stochastic else "stations or periods"
            raise InputError(
                f"{tuning.study.path}: a paired test takes {FIRST_TEST} instances, and there "
                f"{'is' if len(order) == 1 else 'are'} {len(order)}. Add {more}."
            )

    def _usable(self, tuning: TuningSpec, check: DataCheck) -> Iterator[tuple[str, RunSpec]]:
        for name in sorted(tuning.study.stations) or [NO_DATA]:
            try:
                if isinstance(data := tuning.study.stations.get(name), str):
                    raise DataError(data)  # the text says why the file cannot be read
                self.data[name] = visible(data, tuning.start, tuning.last_day)
            except DataError as error:
                self.left_out.append(f"{name}. {error}")
                continue
            for spec in tuning.study.specs:
                if reason := check(spec, self.data[name]):
                    self._leave_out(name, spec, reason)
                else:
                    yield name, spec

    def _leave_out(self, name: str, spec: RunSpec, reason: str) -> None:
        period = f" in {spec.test}" if spec.test else ""
        self.left_out.append(f"{name}{period}. {reason}")


def preflight(
    tuning: TuningSpec, instances: Instances, pool: Workers, progress: Progress, timed: bool = False
) -> Trial | None:
    """Smoke-test the preset as a sweep would, and refuse a measure that its runs do not have."""
    pairs = [pair for pair in instances.order if pair[1].seed == instances.order[0][1].seed]
    [attempts] = try_variants(tuning.study, [pairs], instances.data, pool, progress, timed)
    if len(attempts.unusable) == len(pairs):
        raise InputError(f"No run of {tuning.study.path} can work. {attempts.unusable[0][1]}")
    if (trial := attempts.passed) is None or trial.doubt:
        return trial
    measure, scoring = tuning.file.measure, RunScore.of(tuning.file, trial.row)
    if trial.row["train_rmse"] is None:
        if "measure" in tuning.file.model_fields_set:
            progress.note(f"The model predicts nothing, so it races on its {scoring.measure}.")
    elif scoring.score({**trial.row, "feasible": True}) == math.inf:
        label = model_label(trial.row["model"], trial.row["preset"])
        raise InputError(
            f"{tuning.study.path}: the runs of {label} have no test {measure} to race on. "
            "Choose another measure, or settings that leave rows to test on."
        )
    return trial


def ended_runs(
    folder: Path, start: RunSpec, cells: CellFolders, progress: Progress
) -> dict[str, dict[str, Any]]:
    """The row of each run that a tuning's folder holds, failed ones too, by its key in `cells`."""
    rows, schema, earlier = {}, start.model.kind.Settings, EarlierRuns()
    for entry in read_journal(folder / SWEEP_FOLDER):
        settings = complete_settings(schema, entry["identity"]["settings"])
        rows[cells.add(entry["row"], settings)] = entry["row"]
        if entry["row"]["status"] == OK:
            earlier.add(entry["row"]["folder"], entry["identity"], settings)
    if warning := earlier_runs_warning(folder, earlier):
        progress.note(warning)
    return rows


class Scorer(ExitStack):
    """Stores each run as it ends. It calls `pool` for workers when it first needs them.

    `failures` counts the causes of the failed runs that it has scored. `measure` follows from the
    first run that worked.
    """

    def __init__(
        self,
        tuning: TuningSpec,
        instances: Instances,
        folder: Path,
        pool: Callable[[], Workers],
        progress: Progress,
    ) -> None:
        super().__init__()
        self.failures = Counter[str]()
        self._tuning, self._instances, self._folder = tuning, instances, folder / SWEEP_FOLDER
        self._start_pool, self._progress = pool, progress
        self._cells = CellFolders()
        self._rows = ended_runs(folder, tuning.start, self._cells, progress)
        self._failed = sum(row["status"] != OK for row in self._rows.values())
        self._shared: dict[str, Any] = {}
        self.measure: RunScore | None = None

    def score(self, wanted: list[tuple[Configuration, int]]) -> list[float]:
        """Each candidate's score on the instance of that number."""
        runs = []
        for candidate, number in wanted:
            station, start = self._instances.order[number]
            spec = replace(start, values=candidate.values)
            runs.append((run_folder(self._cells.of(station, spec), spec.seed), (station, spec)))
        if missing := {key: run for key, run in runs if key not in self._rows}:
            self._execute(missing)
        rows = [self._rows[key] for key, _ in runs]
        if self.measure is None and (worked := [row for row in rows if row["status"] == OK]):
            self.measure = RunScore.of(self._tuning.file, worked[0])
        scores = self.measure.scores(rows, self._folder) if self.measure else [math.inf] * len(rows)
        self.failures.update(
            failure_of(row) for row, score in zip(rows, scores, strict=True) if score == math.inf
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
        pool = self._start_pool()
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
        entries = map(self._remember, pool.do_runs(pending, len(runs)))
        self._store.add_all(entries, len(self._rows), self._failed, self._tuning.file.budget)

    def _remember(self, entry: Entry) -> Entry:
        self._rows[entry.folder] = json.loads(entry.line)["row"]
        self._failed += entry.error is not None
        return entry


def _size(spec: RunSpec) -> int:
    names = ("population", "generations", "islands", "members") if spec.model.evolved else ()
    return math.prod(spec.values[name] for name in names)
