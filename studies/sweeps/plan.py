"""The runs that a sweep has left to do, with every station checked."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

from ...engine.kernel.compiled import watch_compilation
from ...results.run import NO_DATA
from ...runtime.errors import InputError
from ...runtime.progress import COMPILING, Progress, forwarding_log
from ..runs.spec import RunSpec
from ..stations.data_sources import note_station_warnings
from ..tasks.preparation import Data, Task, prepare
from .data_check import DataCheck
from .entry import cell_folder, run_folder
from .store import CompletedRuns
from .study import Study


@dataclass(frozen=True)
class Cell:
    """All seeds of one spec on one station, of which `left` have no whole run yet.

    `error` says why the data cannot serve them, if so.
    """

    station: str
    spec: RunSpec
    folder: str
    left: int
    error: str | None


@dataclass
class Plan:
    """A study's cells. It keeps no list of runs, so its size does not grow with the seeds."""

    study: Study
    stock: CompletedRuns
    cells: list[Cell] = field(default_factory=list)
    stations: dict[str, Data] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, stock: CompletedRuns, progress: Progress) -> Self:
        """Read each station and make each table once, and tell the user what would fail."""
        plan, check = cls(study, stock), DataCheck()
        progress.note("Checking the data.")
        note_station_warnings(study.stations, progress)
        with watch_compilation(partial(progress.note, COMPILING)), forwarding_log(progress):
            for name in study.stations or [NO_DATA]:
                plan._add_station(name, check)
        if all(cell.error for cell in plan.cells):
            raise InputError(f"No run of {study.path} can work. {plan.cells[0].error}")
        plan._announce(progress)
        return plan

    @property
    def done(self) -> int:
        """The number of the study's runs that were there already."""
        return self.study.size - sum(cell.left for cell in self.cells)

    @property
    def doomed(self) -> int:
        """The number of runs that their data cannot serve."""
        return sum(cell.left for cell in self.cells if cell.error)

    @property
    def to_do(self) -> int:
        """The number of runs that need a worker."""
        return self.study.size - self.done - self.doomed

    def runs_left(self, cell: Cell) -> Iterator[tuple[str, RunSpec]]:
        """The folder and the spec of each run that the cell lacks."""
        for seed in self._seeds_left(cell.folder):
            yield run_folder(cell.folder, seed), replace(cell.spec, seed=seed)

    def task(self, cell: Cell) -> Task:
        """The cell's data. It is made again when needed, so that few tables exist at a time."""
        return prepare(cell.spec, self.stations[cell.station])

    def variants(self) -> list[list[Cell]]:
        """The workable cells of each model and settings that has runs to do."""
        groups: dict[tuple[str, str], list[Cell]] = {}
        for cell in self.cells:
            if not cell.error:
                groups.setdefault(cell.spec.variant, []).append(cell)
        return [cells for cells in groups.values() if any(cell.left for cell in cells)]

    def _add_station(self, name: str, check: DataCheck) -> None:
        data = self.study.stations.get(name)
        unreadable = data if isinstance(data, str) else None
        if not isinstance(data, str):
            self.stations[name] = data
            if data:
                self.stock.require_same_data(name, data.source, data.sha256)
        # Specs of one period stand together, since they mostly search the same table.
        for spec in sorted(self.study.specs, key=lambda spec: (str(spec.test), str(spec.train))):
            folder = cell_folder(name, spec)
            left = sum(1 for _ in self._seeds_left(folder))
            error = unreadable or (check.trouble(spec, self.stations[name]) if left else None)
            self.cells.append(Cell(name, spec, folder, left, error))

    def _seeds_left(self, cell: str) -> Iterator[int]:
        return (seed for seed in self.study.seeds if run_folder(cell, seed) not in self.stock.done)

    def _announce(self, progress: Progress) -> None:
        done = f", of which {self.done:,} are done" if self.done else ""
        progress.note(f"{self.study.size:,} run{'s' * (self.study.size != 1)}{done}.")
        counts, reasons = Counter[str](), {}
        for cell in self.cells:
            if cell.error and cell.left:
                counts[cell.station] += cell.left
                reasons.setdefault(cell.station, cell.error)
        for station, count in counts.items():
            runs = f"{count:,} run{'s' * (count != 1)}"
            progress.note(f"{runs} of {station} will fail. {reasons[station]}")
        for station, data in self.study.stations.items():
            if isinstance(data, str) and station not in counts:
                progress.note(
                    f"Caution: the finished runs of {station} stay, but its data cannot be read to "
                    f"check them. {data}"
                )
