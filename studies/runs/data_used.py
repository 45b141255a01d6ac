"""The part of its data that a run used, and whether today's data still holds that part.

A run is handed the data from its start to the last day of its last target, and no more. Later days
cannot change its result.
"""

import calendar
import hashlib
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...runtime.errors import DataError
from ...runtime.wording import some_of
from ...storage.arrays import column_values
from ...storage.tables.data_table import DataTable
from ...storage.tables.times import read_times
from ...weather import DailyMean, MonthlyIndex, Period, RainTotal, Station
from ...weather.station import VARIABLES
from .spec import RunSpec

RAIN, TEMPERATURES = VARIABLES[:1], VARIABLES[1:]
_DIGITS = 4  # of each year's checksum, which only serves to say where a change is


@dataclass(frozen=True)
class Change:
    """How the data differs from what a run used. If `appended`, only by further days."""

    text: str
    appended: bool = False


@dataclass(frozen=True)
class DataUsed:
    """The data's first `rows`, of those up to the day `until` (None: any day) that a run can read.

    For a station, `first` is its first day, and `years` joins a short checksum of each year.
    """

    until: str | None
    rows: int
    sha256: str
    variables: tuple[str, ...] = ()
    first: str | None = None
    years: str = ""
    time: str | None = None  # the column that dates a series

    @classmethod
    def of(
        cls,
        data: Station | DataTable,
        until: date | None,
        variables: tuple[str, ...] = VARIABLES,
        time: str | None = None,
    ) -> Self:
        """The data up to a day. A table is used with all of its columns."""
        head = cls._head(data, until and str(until), _rows_until(data, until, time), variables)
        return replace(head, time=time)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `stored`."""
        plain = {name: stored[name] for name in ("until", "rows", "sha256", "first", "years")}
        return cls(**plain, variables=tuple(stored["variables"]), time=stored.get("time"))

    def stored(self) -> dict[str, Any]:
        """As `result.json` and the journal hold it."""
        stored = asdict(self) | {"variables": list(self.variables)}
        return {name: value for name, value in stored.items() if value or name != "time"}

    def change_in(self, data: Station | DataTable) -> Change | None:
        """None if a run on this data would use the same."""
        if isinstance(data, Station) != bool(self.first):
            return Change("the data is of another kind")
        if isinstance(data, Station) and str(data.span.first) != self.first:
            return Change(f"the record starts on {data.span.first}, not on {self.first}")
        rows = _rows_until(data, date.fromisoformat(self.until) if self.until else None, self.time)
        now = self._head(data, self.until, min(rows, self.rows), self.variables)
        if now.sha256 == self.sha256:
            return _GAINED if rows > self.rows else None
        if not isinstance(data, Station):
            return Change("rows have changed")
        if rows < self.rows:
            return Change(f"the record ends sooner, on {data.span.last}")
        starts = enumerate(range(0, len(self.years), _DIGITS), data.span.first.year)
        years = [y for y, k in starts if self.years[k : k + _DIGITS] != now.years[k : k + _DIGITS]]
        return Change(f"days of {some_of(years)} have changed" if years else "days have changed")

    @classmethod
    def _head(
        cls, data: Station | DataTable, until: str | None, rows: int, variables: tuple[str, ...]
    ) -> Self:
        if isinstance(data, DataTable):
            head = _first(data, rows).with_numbers.table
            # A later row with a fraction turns a whole column of integers into reals.
            columns = [
                each.cast(pa.float64(), safe=False) if pa.types.is_integer(each.type) else each
                for each in head.columns
            ]
            return cls(
                until, rows, DataTable.of(pa.table(columns, head.column_names), "", "").sha256
            )
        first = np.datetime64(data.span.first)
        table = np.zeros((rows, len(variables), 2), "<f8")  # each value, and why it is unmeasured
        for column, variable in enumerate(variables):
            table[:, column, 0] = data.values(variable)[:rows]
        for each in (each for each in data.unmeasured if each.variable in variables):
            at = (each.days - first).astype(np.int64)
            mark = zlib.crc32(each.reason.value.encode())
            table[at[at < rows], variables.index(each.variable), 1] += mark
        later_years = np.arange(*np.array([first, first + rows - 1]).astype("datetime64[Y]")) + 1
        starts = (later_years.astype("datetime64[D]") - first).astype(np.int64)
        years = (f"{zlib.crc32(year.tobytes()):08x}"[:_DIGITS] for year in np.split(table, starts))
        digest = hashlib.sha256(str(first).encode() + table.tobytes()).hexdigest()
        return cls(until, rows, digest, variables, str(first), "".join(years))


_GAINED = Change("their periods have gained days", appended=True)


@dataclass(frozen=True)
class WholeData:
    """What a run without a `DataUsed` recorded: the hash of all its data, and a station's span."""

    sha256: str
    span: str | None = None
    until: date | None = None

    def change_in(self, data: Station | DataTable) -> Change | None:
        """None if the data is the same, but for days that were appended after `until`."""
        if data.sha256 == self.sha256:
            return None
        if isinstance(data, Station) and self.span:
            span = Period.parse(self.span)
            if span.first == data.span.first and up_to(data, span.last).sha256 == self.sha256:
                return None if self.until and self.until <= span.last else _GAINED
            return Change(f"days of {span} have changed, or others were put before them")
        return Change("its content has changed")


def last_day_read(target: object, test: Period) -> date | None:
    """The last day of a test's last target, or None for a plug-in's own kind of target."""
    last = test.last
    if type(target) is RainTotal:
        return last + min(timedelta(target.window - 1), date.max - last)
    if type(target) is MonthlyIndex:
        return last.replace(day=calendar.monthrange(last.year, last.month)[1])
    return last if type(target) is DailyMean else None


def variables_read(spec: RunSpec) -> tuple[str, ...]:
    """A built-in model reads either rain or temperatures. A plug-in may read all."""
    if "index" not in spec.values or not spec.model.built_in:
        return VARIABLES
    return RAIN if spec.values["index"] == "rain" else TEMPERATURES


def up_to(station: Station, day: date | None) -> Station:
    """The station without the days after this one."""
    return station.before(day + timedelta(1)) if day and day < station.span.last else station


def table_up_to(data: DataTable, day: date, time: str | None = None) -> DataTable:
    """The table as far as its last row that is dated no later, so that rows keep their numbers."""
    return _first(data, _rows_until(data, day, time))


def _first(data: DataTable, rows: int) -> DataTable:
    return data.take(np.arange(rows)) if rows < data.table.num_rows else data


def _rows_until(data: Station | DataTable, day: date | None, time: str | None) -> int:
    if day is None:
        return data.table.num_rows
    if isinstance(data, Station):
        return min((day - data.span.first).days + 1, data.table.num_rows)
    try:
        if time:
            days = read_times(data, time)[0].astype("datetime64[D]")
        else:
            days = column_values(data.table["date"].cast(pa.date32(), safe=False))
    except (KeyError, DataError, pa.ArrowException):
        return data.table.num_rows
    rows = np.flatnonzero(days <= np.datetime64(day))
    return int(rows[-1]) + 1 if len(rows) else data.table.num_rows
