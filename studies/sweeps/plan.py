"""The runs that a sweep has left to do, with every station checked."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...results.run import NO_DATA
from ...runtime.errors import InputError
from ...runtime.progress import Progress
from ...runtime.wording import counted
from ...weather import Station
from ..runs.spec import RunSpec
from ..tasks.preparation import Data, Task
from .completed import CompletedRuns
from .cost import Cost
from .data_check import DataCheck, checking_data, to_share
from .entry import Entry, run_folder
from .preflight import try_variants
from .workers import PendingRun, Workers


@dataclass(frozen=True)
class Cell:
    """All seeds of one spec on one station, of which `left` have no complete run yet.

    If the station's data cannot be used for the spec, `error` says why.
    """

    station: str
    spec: RunSpec
    folder: str
    left: int
    error: str | None


class Plan:
    """A study's cells. It keeps no list of runs, so its size does not grow with the seeds.

    Making it checks each station, and tells the user what will fail. Of the study's runs, `done`
    were complete already, `doomed` cannot work on their data, and `to_do` need a worker.
    """

    def __init__(
        self, completed: CompletedRuns, progress: Progress, redo_stale: bool = False
    ) -> None:
        self.study = study = completed.study
        self._completed, self._progress = completed, progress
        self._data: dict[str, Data] = {}
        with checking_data(study, progress) as check:
            self.stale = completed.find_stale()
            names = study.stations or [NO_DATA]
            self._cells = [cell for name in names for cell in self._cells_of(name, check)]
        self._count()
        self._folders, self._seeds = {c.folder for c in self._cells}, set(map(str, study.seeds))
        if self.stale.runs:
            progress.note(self.stale.consent(completed.folder, redo_stale, self.includes))
        self._announce()

    def includes(self, folder: str) -> bool:
        """Whether a run's folder is that of one of the study's runs that were left to do."""
        cell, _, seed = folder.rpartition("/seed-")
        return cell in self._folders and seed in self._seeds and folder not in self._completed.done

    def try_on(self, pool: Workers, timed: bool = False) -> Cost:
        """Smoke-test each variant with runs to do. If `timed`, estimate the cost of those runs.

        This may doom further runs. Those of a station on which a trial went wrong are put last.
        """
        pairs = {cell.spec.variant: [] for cell in self._cells if cell.left and not cell.error}
        for cell in self._cells:
            # Finished cells count too, since only the stations that failed before may be left.
            if not cell.error and cell.spec.variant in pairs:
                pairs[cell.spec.variant].append((cell.station, cell.spec))
        found = try_variants(self.study, [*pairs.values()], self._data, pool, self._progress, timed)
        attempts = dict(zip(pairs, found, strict=True))
        reasons = {(name, id(spec)): why for each in found for (name, spec), why in each.unusable}
        doomed = {}
        for k, cell in enumerate(self._cells):
            if reason := reasons.get((cell.station, id(cell.spec))):
                self._cells[k] = doomed[k] = replace(cell, error=reason)
        self._count()
        self._announce_failures(doomed.values())
        cells = [cell for cell in self._cells if cell.left and not cell.error]
        troubled = {c.folder for c in cells if attempts[c.spec.variant].trouble[c.station]}
        self._cells.sort(key=lambda cell: cell.folder in troubled)
        costs = [(c.left, trial.cost) for c in cells if (trial := attempts[c.spec.variant].passed)]
        seconds = sum(count * cost.seconds for count, cost in costs) / pool.cores
        evaluations = sum(count * cost.evaluations for count, cost in costs)
        return Cost(max([seconds, *(cost.seconds for _, cost in costs)]), evaluations)

    def doomed_runs(self) -> Iterator[Entry]:
        """A failed entry for each run that cannot work on its data."""
        for cell in self._cells:
            if cell.error:
                for folder, spec in self._runs_left(cell):
                    yield Entry.failed(folder, spec, cell.station, cell.error)

    def pending_runs(self, share: Callable[[Task | Data], Any]) -> Iterator[PendingRun]:
        """The runs to do. Tasks are made as needed, and equal ones are shared only once."""
        shared: list[tuple[Any, Any]] = []
        for cell in self._cells:
            if cell.error or not cell.left:
                continue
            task = to_share(cell.spec, self._data[cell.station])
            shared = [(other, handle) for other, handle in shared if _same_source(other, task)]
            equal = (handle for other, handle in shared if other is task or other.can_replace(task))
            if (handle := next(equal, None)) is None:
                shared.append((task, handle := share(task)))
            for folder, spec in self._runs_left(cell):
                yield cell.station, folder, spec, handle

    def _count(self) -> None:
        if all(cell.error for cell in self._cells):
            first = self._cells[0]
            raise InputError(
                f"No run of {self.study.path} can work. For {first.spec.model.name}: {first.error}"
            )
        self.doomed = sum(cell.left for cell in self._cells if cell.error)
        self.to_do = sum(cell.left for cell in self._cells if not cell.error)
        self.done = self.study.size - self.doomed - self.to_do

    def _cells_of(self, name: str, check: DataCheck) -> Iterator[Cell]:
        data = self.study.stations.get(name)
        unreadable = data if isinstance(data, str) else None
        if not isinstance(data, str):
            self._data[name] = data
        # Specs of one period are kept together, since they mostly search the same table.
        for spec in sorted(self.study.specs, key=lambda spec: (str(spec.test), str(spec.train))):
            folder = self._completed.cells.of(name, spec)
            left = sum(1 for _ in self._seeds_left(folder))
            error = unreadable or (check(spec, self._data[name]) if left else None)
            yield Cell(name, spec, folder, left, error)

    def _seeds_left(self, cell: str) -> Iterator[int]:
        return (s for s in self.study.seeds if run_folder(cell, s) not in self._completed.done)

    def _runs_left(self, cell: Cell) -> Iterator[tuple[str, RunSpec]]:
        for seed in self._seeds_left(cell.folder):
            yield run_folder(cell.folder, seed), replace(cell.spec, seed=seed)

    def _announce(self) -> None:
        note = self._progress.note
        done = f", of which {self.done:,} are done" if self.done else ""
        note(f"{counted(self.study.size, 'run')}{done}.")
        growing = {cell.spec.model.name for cell in self._cells if cell.left and not cell.error}
        doubts = [text for name, text in self._completed.doubts.items() if name in growing]
        for text in [*self._completed.notes, *doubts]:
            note(text)
        failing = self._announce_failures(self._cells)
        for station, data in self.study.stations.items():
            if isinstance(data, str) and station not in failing:
                note(
                    f"Warning: the finished runs of {station} are kept, but its data cannot be "
                    f"read to check them. {data}"
                )

    def _announce_failures(self, cells: Iterable[Cell]) -> Collection[str]:
        """Returns the stations that it has named."""
        counts, reasons = Counter[str](), {}
        for cell in cells:
            if cell.error and cell.left:
                counts[cell.station] += cell.left
                reasons.setdefault(cell.station, cell.error)
        for station, count in counts.items():
            self._progress.note(
                f"{counted(count, 'run')} of {station} will fail. {reasons[station]}"
            )
        return counts


def _same_source(one: Any, other: Any) -> bool:
    """Whether two things to share, each a task or a station, are of one kind and the same data."""
    if isinstance(one, Station):
        return one is other
    return type(one) is type(other) and one.same_source(other)
