"""The station CSV form: a `date` column and any of the variables, one row a day."""

import math
import os
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from .arrays import Days, Floats
from .cells import CellError, parse_day, parse_measurement, parse_plain_days, quoted
from .errors import DataError
from .station import VARIABLES, Station
from .text_table import TextTable, read_text_table

_EPOCH = date(1970, 1, 1).toordinal()
_WEEK = 7


def read_station(path: str | os.PathLike[str]) -> Station:
    """Read a station's CSV file, or raise `DataError` with the line and the fix."""
    source = os.fspath(path)
    table = read_text_table(source)
    positions = _find_columns(table)
    if not table.rows:
        raise DataError(f"{source} has a header and no data. Add one row a day.")
    table.require_full_rows()
    days = _parse_days(table, positions.pop("date"))
    columns = {
        name: _parse_column(table, name, position, partial(parse_measurement, variable=name))
        for name, position in positions.items()
    }
    if all(np.isnan(values).all() for values in columns.values()):
        raise DataError(f"{source} has dates and no values. Fill in {' or '.join(columns)}.")
    _check_repeats(table, days, columns)
    _check_daily(table, days)
    _check_extremes(table, columns)
    return Station.from_columns(Path(source).stem, source, days, columns)


def write_station(station: Station, path: str | os.PathLike[str]) -> None:
    """Write the form that `read_station` reads back exactly. The file appears whole or not."""
    columns = [station.span.days().astype(str).tolist()]
    for variable in VARIABLES:
        columns.append(
            ["" if math.isnan(x) else repr(x) for x in station.values(variable).tolist()]
        )
    rows = [("date", *VARIABLES), *zip(*columns, strict=True)]
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes("".join(",".join(row) + "\n" for row in rows).encode())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _find_columns(table: TextTable) -> dict[str, int]:
    place = f"{table.source}, line {table.header_line}"
    names = ["_".join(cell.lower().split()) for cell in table.header]
    found = {name: names.index(name) for name in ("date", *VARIABLES) if name in names}
    if "date" not in found or len(found) == 1:
        raise DataError(
            f"{place}: the header must name date and at least one of {', '.join(VARIABLES)}, "
            f"but is {quoted(','.join(table.header))}. Put those names on the first line, "
            "with rain in mm and temperatures in °C below them."
        )
    for name in found:
        if names.count(name) > 1:
            raise DataError(f"{place}: the column {name} appears twice. Keep one.")
    return found


def _parse_days(table: TextTable, position: int) -> Days:
    days = parse_plain_days([row[position] for row in table.rows])
    if days is not None:
        return days
    numbers = _parse_column(table, "date", position, _day_number)
    return numbers.astype(np.int64).astype("datetime64[D]")


def _day_number(cell: str) -> int:
    return parse_day(cell).toordinal() - _EPOCH


def _parse_column(
    table: TextTable, name: str, position: int, parse: Callable[[str], float]
) -> Floats:
    cells = [row[position] for row in table.rows]
    # Decades of measurements have only a few hundred spellings, so parse each once.
    parsed = dict.fromkeys(cells, math.nan)
    for cell in parsed:
        try:
            parsed[cell] = parse(cell)
        except CellError as error:
            raise table.error(cells.index(cell), str(error), name) from None
    return np.fromiter(map(parsed.__getitem__, cells), np.float64, len(cells))


def _check_repeats(table: TextTable, days: Days, columns: dict[str, Floats]) -> None:
    order = np.argsort(days, kind="stable")
    repeats = np.flatnonzero(days[order][1:] == days[order][:-1])
    first, again = order[repeats], order[repeats + 1]
    for name, values in columns.items():
        same = np.isclose(values[first], values[again], rtol=0, atol=0, equal_nan=True)
        if not same.all():
            clash = same.argmin()
            raise table.error(
                again[clash],
                f"{days[again[clash]]} is also on line {table.lines[first[clash]]}, with another "
                "value. Keep one row a day, and one station a file.",
                name,
            )


def _check_daily(table: TextTable, days: Days) -> None:
    steps = np.diff(np.sort(days)).astype(np.int64)
    steps = np.sort(steps[steps > 0])
    if len(steps) > 1 and (usual := steps[(len(steps) - 1) // 2]) >= _WEEK:
        raise table.error(
            1,
            f"the dates are about {usual} days apart, like weekly, monthly or yearly data. "
            "Give daily data, one row a day.",
            "date",
        )


def _check_extremes(table: TextTable, columns: dict[str, Floats]) -> None:
    if "tmin_c" not in columns or "tmax_c" not in columns:
        return
    low, high = columns["tmin_c"], columns["tmax_c"]
    if (low > high).any():
        row = int((low > high).argmax())
        raise table.error(
            row,
            f"tmin_c ({low[row]:g}) is above tmax_c ({high[row]:g}). "
            "Swap them, or leave them empty.",
        )
