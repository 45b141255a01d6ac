"""The runs that a sweep has left to do, with every station checked."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Self

from ..engine import InputError
from ..weather import DataError, Station, read_station
from .forecast_task import ForecastTask
from .spec import RunSpec
from .study import Study, as_study_keys
from .sweep_entry import cell_folder, run_folder
from .sweep_store import Stock


@dataclass(frozen=True)
class Cell:
    """All seeds of one spec on one station. `error` says why the data cannot serve, if so."""

    station: str
    spec: RunSpec
    folder: str
    error: str | None


@dataclass
class Plan:
    """A study's cells. It keeps no list of runs, so its size does not grow with the seeds."""

    study: Study
    done: set[str]
    cells: list[Cell] = field(default_factory=list)
    stations: dict[str, Station] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Study, stock: Stock) -> Self:
        """Read each station and make each table once, to find what would fail."""
        plan = cls(study, stock.done)
        # Specs of one period stand together, since they mostly search the same table.
        specs = sorted(study.specs, key=lambda spec: (str(spec.test), str(spec.train)))
        for name, path in study.stations.items():
            unreadable = None
            try:
                plan.stations[name] = read_station(path)
                stock.require_same_data(name, path, plan.stations[name].sha256)
            except DataError as error:
                unreadable = str(error)
            for spec in specs:
                error = unreadable or plan._trouble(name, spec)
                plan.cells.append(Cell(name, spec, cell_folder(name, spec), error))
        if all(cell.error for cell in plan.cells):
            raise InputError(f"No run of {study.path} can work. {plan.cells[0].error}")
        return plan

    def seeds_left(self, cell: Cell) -> Iterator[int]:
        """The cell's seeds that have no whole run yet."""
        return (s for s in self.study.seeds if run_folder(cell.folder, s) not in self.done)

    def count_left(self, cell: Cell) -> int:
        return sum(1 for _ in self.seeds_left(cell))

    def task(self, cell: Cell) -> ForecastTask:
        """The cell's data. It is made again when needed, so that few tables exist at a time."""
        return ForecastTask.prepare(cell.spec, self.stations[cell.station])

    def variants(self) -> list[list[Cell]]:
        """The workable cells with runs left, grouped by model and settings."""
        groups: dict[tuple[str, str], list[Cell]] = {}
        for cell in self.cells:
            if not cell.error and self.count_left(cell):
                groups.setdefault((cell.spec.model.name, repr(cell.spec.values)), []).append(cell)
        return list(groups.values())

    def _trouble(self, station: str, spec: RunSpec) -> str | None:
        try:
            ForecastTask.prepare(spec, self.stations[station])
        except (DataError, InputError) as error:
            return as_study_keys(str(error))
        return None
