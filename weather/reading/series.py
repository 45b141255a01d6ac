"""Each table's cells as days and values in mm and °C, and those tables joined as one station."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...runtime.options import option
from ...runtime.wording import quoted, some_of
from ...storage.arrays import Days, Floats
from ...storage.tables.sheet import EmptySheet, NoTable
from ..origin import Origin
from ..station import VARIABLES, Station
from .cell_table import CellTable
from .dates import read_days
from .layout import header_place, listing
from .measurements import read_measurements
from .options import ReadOptions
from .unit_choice import choose_units, require_possible, unit_warnings
from .units import KINDS, name_key
from .vocabulary import ANY_TABLE

_MEASURED = (*KINDS, "prcp_days", "tmax_days", "tmin_days")
_SHOWN = 5


@dataclass(frozen=True)
class VariableValues:
    """A table's values of one variable, the rows that they stand in, and the table's warnings."""

    table: CellTable
    role: str
    rows: NDArray[np.int64]
    days: Days
    values: Floats
    warnings: list[str]


@dataclass(frozen=True)
class Part:
    """What one table gives its station. `covered` days lie within a total of several days."""

    origin: Origin
    days: Days
    series: dict[str, VariableValues]
    covered: dict[str, list[Days]]


def read_part(table: CellTable, options: ReadOptions) -> Part:
    """Read and check a table's dates, values and units."""
    profile, notes, warnings = table.layout.profile, [], [*table.warnings]
    days = read_days(table, options, warnings)
    columns = [
        read_measurements(table, variable, rows, days, options)
        for variable, rows in _rows_of_variables(table).items()
    ]
    covered = defaultdict(list)
    for column in columns:
        covered[column.variable.removesuffix("_days")] += column.covered
        notes += column.notes
    columns = [c for c in columns if c.variable in KINDS and not np.isnan(c.values).all()]
    if not columns:
        raise EmptySheet(f"{table.sheet.source} has dates and no values of rain or temperature.")

    units, series = choose_units(columns, options, notes, warnings), {}
    for column in columns:
        unit, known = units[column.variable], ~np.isnan(column.values)
        require_possible(column, unit)
        warnings += unit_warnings(column, unit)
        rows, values = column.cells.rows[known], unit.standard(column.values[known])
        series[column.variable] = VariableValues(
            table, column.cells.role, rows, days[rows], values, warnings
        )

    unused = [name for at, name in enumerate(table.names) if name and at not in table.cells]
    flags = [name for name in unused if re.search("flag|qualit|^qc", name_key(name))]
    if flags and profile is ANY_TABLE:
        warnings.append(
            f"Only providers' flags are known, so {some_of([*map(quoted, flags)])} is ignored."
        )
    dating = ("date", "year", "month", "day", "day_of_year", "station")
    names = {role: table.names[table.roles[role]] for role in dating if role in table.roles}
    origin = Origin(
        source=table.sheet.source,
        format=profile.name,
        form=table.sheet.form,
        station_id=table.station,
        station_name=table.station_name,
        columns=names | {column.variable: column.name for column in columns},
        units={variable: units[variable].name for variable in series},
        unused=unused,
        notes=[*notes, *filter(None, [profile.note])],
        cautions=warnings,
    )
    if profile is not ANY_TABLE:  # providers pad their files to whole months and years
        days = np.concatenate([each.days for each in series.values()])
    return Part(origin, np.array([days.min(), days.max()]), series, covered)


def _rows_of_variables(table: CellTable) -> dict[str, NDArray[np.int64]]:
    found = {each: np.arange(len(table.lines)) for each in _MEASURED if each in table.roles}
    if {"element", "value"} <= table.roles.keys():
        elements = np.array(list(map(name_key, table.column("element"))))
        codes = table.layout.profile.columns
        rows = {each: np.flatnonzero(elements == codes[each]) for each in _MEASURED}
        return {variable: found for variable, found in rows.items() if len(found)}
    if not found:
        raise NoTable(
            f"{header_place(table.sheet, table.layout)}: no column is known as daily rain or "
            f"temperature. {listing(table.layout, table.names)} Name one, as in "
            f"{option('column', 'prcp=2')}; the others are tmax, tmin and tavg."
        )
    return found


@dataclass(frozen=True)
class _Aligned:
    """A variable on the calendar. `entries` point into its `series`, joined end to end."""

    series: list[VariableValues]
    values: Floats
    entries: NDArray[np.int64]

    def find(self, entry: int) -> tuple[VariableValues, int]:
        """The series that an entry is from, and its row in the table."""
        for each in self.series:
            if entry < len(each.rows):
                return each, int(each.rows[entry])
            entry -= len(each.rows)
        raise IndexError(entry)

    def lines(self, entries: NDArray[np.int64], seen_from: VariableValues) -> str:
        """The lines of the first few entries, each with its file if that is another."""
        own = seen_from.table
        found = ((each.table, row) for each, row in map(self.find, entries[:_SHOWN].tolist()))
        places = [table.at(row) if table is own else table.place(row) for table, row in found]
        return some_of([*places, *entries[_SHOWN:]], _SHOWN)


def join(name: str, source: str, parts: list[Part]) -> Station:
    """The station, from its first day to its last. Days that come twice must agree."""
    ends = np.concatenate([part.days for part in parts])
    calendar = np.arange(ends.min(), ends.max() + 1)
    aligned = {variable: _align(parts, variable, calendar) for variable in KINDS}
    for part in parts:
        for variable, covered in part.covered.items():
            aligned[variable].values[np.isin(calendar, np.concatenate(covered))] = np.nan
    _check_extremes(aligned["tmin"], aligned["tmax"])
    columns = {key: aligned[role].values for key, role in zip(VARIABLES, KINDS, strict=True)}
    station = Station.from_columns(name, source, calendar, columns)
    return replace(station, origins=tuple(part.origin for part in parts))


def _align(parts: list[Part], variable: str, calendar: Days) -> _Aligned:
    series = [part.series[variable] for part in parts if variable in part.series]
    aligned = _Aligned(series, np.full(len(calendar), np.nan), np.zeros(len(calendar), np.int64))
    if not series:
        return aligned
    at = (np.concatenate([each.days for each in series]) - calendar[0]).astype(np.int64)
    values = np.concatenate([each.values for each in series])
    days, first = np.unique(at, return_index=True)
    aligned.values[days], aligned.entries[days] = values[first], first
    if len(clashes := np.flatnonzero(aligned.values[at] != values)):
        entry = int(clashes[0])
        each, row = aligned.find(entry)
        earlier = aligned.lines(aligned.entries[at[[entry]]], each)
        others = aligned.lines(clashes[1:], each)
        raise each.table.error(
            row,
            f"{calendar[at[entry]]} has another value on {earlier}.{_also(others)} Keep one a day: "
            "hourly data cannot be used. If these are several stations, name the column that "
            f"tells them apart with {option('column', 'station=NAME')}.",
            each.role,
        )
    return aligned


def _also(lines: str) -> str:
    return f" The same on {lines}." if lines else ""


def _check_extremes(low: _Aligned, high: _Aligned) -> None:
    """A minimum above the maximum is an error. In a provider's file, a few count as missing."""
    days = np.flatnonzero(low.values > high.values)
    if not len(days):
        return
    each, row = low.find(int(low.entries[days[0]]))
    both = np.isfinite(low.values + high.values).sum()
    if each.table.layout.profile is ANY_TABLE or len(days) * 20 > both:
        other = high.lines(high.entries[days[:1]], each)
        others = low.lines(low.entries[days[1:]], each)
        elsewhere = "" if other == each.table.at(row) else f", {other}"
        raise each.table.error(
            row,
            f"the minimum ({low.values[days[0]]:g} °C) is above the maximum "
            f"({high.values[days[0]]:g} °C{elsewhere}). Swap them, or leave them empty."
            + _also(others),
        )
    low.values[days] = high.values[days] = np.nan
    lines = low.lines(low.entries[days], each)
    each.warnings.append(f"The minimum is above the maximum, so both count as missing: {lines}.")
