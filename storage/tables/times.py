"""A table's column of dates or times."""

import re
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...runtime.errors import DataError
from ...runtime.options import setting
from ..arrays import column_values
from .columns import column_named
from .data_table import DataTable

Times = NDArray[np.datetime64]

_NAMES = ("date", "datetime", "timestamp", "time", "ds", "period", "month", "quarter", "year")
_WHOLE_PERIOD = re.compile(r"(\d{4})(?:-(\d\d)|[- ]?Q([1-4]))?")


def time_column(data: DataTable) -> str:
    """The name of the column that dates the rows, by its type or else by its name."""
    names = data.table.column_names
    named = [name for usual in _NAMES for name in names if name.casefold() == usual]
    kinds = zip(names, data.table.schema.types, strict=True)
    typed = [name for name, kind in kinds if pa.types.is_date(kind) or pa.types.is_timestamp(kind)]
    if found := [name for name in named if name in typed] or typed or named:
        return found[0]
    raise DataError(
        f"{data.source} has no column of dates. Name it with {setting('time', 'NAME')}."
    )


def read_times(data: DataTable, name: str) -> tuple[Times, str | None]:
    """Each row's time to the second, and the column's time zone. With a zone, times are in UTC."""
    column = column_named(data, name)
    if column.null_count:
        row = column.to_pylist().index(None)
        raise DataError(f"{data.place(row, name)} is empty. Fill it in, or delete the row.")
    if column.type == pa.date32():
        return column_values(column).astype("datetime64[s]"), None
    if pa.types.is_timestamp(column.type):
        counts = column_values(column.cast(pa.int64()))
        return counts.astype(f"datetime64[{column.type.unit}]").astype("M8[s]"), column.type.tz
    times = []
    for row, cell in enumerate(column.to_pylist()):
        try:
            times.append(_parsed(str(cell).strip()))
        except ValueError:
            raise DataError(
                f"{data.place(row, name)}: {str(cell)[:40]!r} is not a date. Write 2017, 2017-Q1, "
                f"2017-03, 2017-03-26 or 2017-03-26 14:00, or give {setting('time', 'NAME')}."
            ) from None
    if len(aware := {time.tzinfo is not None for time in times}) > 1:
        raise DataError(f"{data.source}: only some times in {name!r} have an offset. Give all one.")
    plain = [time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time for time in times]
    return np.array(plain, "datetime64[s]"), "UTC" if True in aware else None


def _parsed(text: str) -> datetime:
    if whole := _WHOLE_PERIOD.fullmatch(text):
        return datetime(int(whole[1]), int(whole[2] or 3 * int(whole[3] or 1) - 2), 1)
    return datetime.fromisoformat(text.replace("/", "-"))
