"""The runs that a race asks for: from the journal if they are there, and else from workers."""

import json
import math
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...results.journal import OK, read_journal
from ...runtime.progress import Progress
from ...runtime.tracebacks import error_message
from ...weather.source import as_keys
from ..runs.spec import RunSpec
from ..sweeps.entry import Entry, cell_folder, run_folder
from ..sweeps.store import SweepStore
from ..sweeps.workers import Workers, do_run
from ..tasks.preparation import Data, prepare
from .instances import Instances
from .measure import score_of, try_preset
from .race import Candidate
from .tuning_file import Brief

SWEEP_FOLDER = "sweep"


def ended_runs(folder: Path) -> dict[str, dict[str, Any]]:
    """The row of each run that a tuning's folder holds, failed ones too, by its key."""
    return {entry["row"]["folder"]: entry["row"] for entry in read_journal(folder / SWEEP_FOLDER)}


class Scorer(ExitStack):
    """Keeps each run as it ends. Its workers start when first needed, and last until it closes.

    `failures` counts the causes of the failed runs that it has scored.
    """

    def __init__(
        self,
        brief: Brief,
        instances: Instances,
        folder: Path,
        workers: Callable[[], Any],
        check_signals: Callable[[], None],
        progress: Progress,
    ) -> None:
        super().__init__()
        self.failures = Counter[str]()
        self._brief, self._instances, self._folder = brief, instances, folder / SWEEP_FOLDER
        self._workers, self._check_signals, self._progress = workers, check_signals, progress
        self._rows = ended_runs(folder)
        self._failed = sum(row["status"] != OK for row in self._rows.values())
        self._shared: dict[str, Any] = {}

    def score(self, wanted: list[tuple[Candidate, int]]) -> list[float]:
        """Each candidate's score on the instance of that number."""
        runs = []
        for candidate, number in wanted:
            station, start = self._instances.order[number]
            spec = replace(start, values=candidate.values)
            runs.append((run_folder(cell_folder(station, spec), spec.seed), (station, spec)))
        if missing := {key: run for key, run in runs if key not in self._rows}:
            self._perform(missing)
        rows = [self._rows[key] for key, _ in runs]
        scores = [score_of(row, self._brief.file.measure) for row in rows]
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

    def __exit__(self, *error: Any) -> Any:
        if error[0] and self._rows:
            with suppress(OSError):
                self.tabulate()
            self._progress.note("Finished runs are kept. Run the same command to do the rest.")
        return super().__exit__(*error)

    @cached_property
    def _store(self) -> SweepStore:
        self._folder.mkdir(exist_ok=True)
        varied = list(self._brief.space.parts)
        return self.enter_context(closing(SweepStore(self._folder, varied, lambda _: True)))

    @cached_property
    def _crew(self) -> Workers:
        crew = self.enter_context(self._workers())
        try_preset(self._brief, self._instances, crew)
        if (batch := self._brief.batch) < 2 * crew.cores:
            self._progress.note(
                f"A batch of {batch} runs will leave some of {crew.cores} cores idle. In a new "
                f"tuning, set batch = {4 * crew.cores}."
            )
        self._show()  # the time left is reckoned from here
        return crew

    def _perform(self, runs: Mapping[str, tuple[str, RunSpec]]) -> None:
        crew = self._crew
        for station, _ in runs.values():
            if station not in self._shared:
                self._shared[station] = crew.share(self._instances.data[station])
        # The longest searches first, so that few cores wait for the batch's last run.
        ordered = sorted(runs.items(), key=lambda run: -_size(run[1][1]))
        jobs = ((key, self._shared[station], (key, spec)) for key, (station, spec) in ordered)
        for key, entry in crew.stream(_prepare_and_run, jobs):
            self._check_signals()  # first, or a run that a signal cut short would be kept as failed
            if isinstance(entry, Exception):
                station, spec = runs[key]
                entry = Entry.failed(key, spec, station, as_keys(error_message(entry)))
                self._failed += 1
            self._store.add(entry)
            self._rows[key] = json.loads(entry.line)["row"]
            self._show()

    def _show(self) -> None:
        budget = self._brief.file.budget
        self._progress.advance(len(self._rows), budget, "run", f"{self._failed:,} failed")


def _prepare_and_run(warm: set[str], data: Data, order: tuple[str, RunSpec]) -> Entry:
    """The worker makes the table, since each candidate may need its own."""
    return do_run(warm, prepare(order[1], data), order)


def _size(spec: RunSpec) -> int:
    names = ("population", "generations", "islands", "members") if spec.model.evolved else ()
    return math.prod(spec.values[name] for name in names)
