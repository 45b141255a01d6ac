"""The kinds of data that models take, and what every kind of task can do."""

import os
from collections.abc import Sequence
from typing import Any, Protocol

import pyarrow as pa

from ...results.run import NO_DATA
from ...runtime.errors import InputError
from ...runtime.options import arguments_of, option
from ...runtime.progress import Progress
from ...storage.tables.columns import stray_words
from ...storage.tables.data_table import DataTable
from ...weather import Station
from ...weather.source import UnreadData, load_station, note_warnings
from ..plugins.registry import Model
from ..runs.spec import RunSpec
from .classes import ClassTask
from .forecast import ForecastTask
from .outcome import Outcome, SearchResults
from .plain import PlainTask
from .table import TableTask

Data = Station | DataTable | None


class Task(Protocol):
    """Data made ready for a model. It is the same for every seed."""

    @property
    def table(self) -> pa.Table | None:
        """What a problem searches on; None for a model that is not evolved."""
        ...

    @property
    def data(self) -> dict[str, Any]:
        """The data as `result.json` records it."""
        ...

    def same_source(self, other: Any) -> bool:
        """Whether both were cut from the same data."""
        ...

    def can_replace(self, other: Any) -> bool:
        """Whether this task can replace the other, so that one copy serves both."""
        ...

    def build_model(self, spec: RunSpec, found: SearchResults) -> Any:
        """The model that a search has found. For a model that is not evolved, `found` is empty."""
        ...

    def require_scorable(self, spec: RunSpec, model: Any) -> None:
        """Raise the `DataError` that `score_model` would, at a part of its cost."""
        ...

    def score_model(self, spec: RunSpec, model: Any) -> Outcome:
        """Score the model and a baseline."""
        ...


def read_table(
    path: str | os.PathLike[str], *, missing: str | float | Sequence[str | float] | None = None
) -> DataTable:
    """Read a table for `run`, `predict` or `check`, or raise `DataError` with the line and the fix.

    `missing` lists marks for missing values, such as -9999. The result has the Arrow `table`, and
    `warnings` that name any titles, units or totals that were skipped.
    """
    return DataTable.read(path).with_missing(missing).with_numbers


def read_data(model: Model, data: Any, progress: Progress) -> Data:
    """Files or data in memory, in the form that the model takes."""
    if data is None:
        if model.forecasts:
            raise InputError(f"{model.name} needs a station's daily data. Give {option('data')}.")
        return None
    if model.forecasts:
        return load_station(data, progress)
    table = _read_table(model, data if isinstance(data, UnreadData) else UnreadData([data]))
    with arguments_of("read_table", ["missing"]):
        note_warnings(table.warnings, progress)
        if not model.predicts_rows:  # the others refuse such a word in a column that they use
            note_warnings(stray_words(table), progress)
    return table


def _read_table(model: Model, unread: UnreadData) -> DataTable:
    for name in (name for name in unread.options if name != "missing"):
        raise InputError(
            f"{option(name)} is for a station's file, and {model.name} takes a table. Leave it out."
        )
    if len(unread.paths) > 1:
        raise InputError(f"{model.name} takes one table. Give {option('data')} once.")
    data: Any = unread.paths[0]
    if isinstance(data, str | os.PathLike):
        data = DataTable.read(data)
    elif not isinstance(data, DataTable):
        data = DataTable.of(data.table if isinstance(data, Station) else data, "table", "The data")
    return data.with_missing(unread.options.get("missing"))


def prepare(spec: RunSpec, data: Data) -> Task:
    """Check the data against the spec, and make the table to search on."""
    if isinstance(data, Station):
        if spec.backtest is None:
            return ForecastTask.prepare(spec, data)
        from ..prices.backtest_task import BacktestTask  # and with it all of pricing

        return BacktestTask.prepare(spec, data)
    kind, predicts = spec.model.kind, spec.model.predicts_rows
    if data is None:
        own = kind.make_table(spec.settings)
        if own is None and predicts:
            raise InputError(f"{spec.model.name} needs a table. Give {option('data')}.")
        data = DataTable.of({} if own is None else own, NO_DATA, f"{kind.__name__}.make_table")
    if spec.model.is_series:
        from .series import SeriesTask

        return SeriesTask.prepare(spec, data)
    if not predicts:
        return PlainTask.prepare(spec, data.with_numbers)
    return task_type(spec.model).prepare(spec, data)


def task_type(model: Model) -> type[TableTask] | type[ClassTask]:
    """The task of a model that predicts a table's rows."""
    return ClassTask if model.predicts_classes else TableTask
