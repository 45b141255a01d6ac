"""Choosing a table's inputs, and reading its columns as numbers."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...runtime.errors import DataError, suggestion
from ..arrays import column_values
from .data_table import DataTable

_LARGEST = float(np.finfo(np.float32).max)
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})
_DECIMAL_COMMA = re.compile(r"-?\d+,\d+")
# A number with a currency, a unit, brackets or separators, and no date such as 1.2.2015.
_DRESSED = re.compile(r"(?!\d+\.\d\d?\.\d+$)[-+−('$€£ ]*\d[\d.,'’\s]*(?:[-%)$€£]|\s\S{1,4})?")


def choose_inputs(data: DataTable, target: str, wanted: Sequence[str] | str | None) -> list[str]:
    """The wanted columns, or else every numeric one but the target and an unnamed index."""
    if wanted is None:
        others = (name for name in data.table.column_names if name not in (target, ""))
        inputs = [name for name in others if _is_numeric(data.table[name])]
    else:
        names = [name.strip() for name in wanted.split(",")] if isinstance(wanted, str) else wanted
        inputs = list(dict.fromkeys(names))
    if target in inputs:
        raise DataError(f"The target {target!r} cannot be one of the inputs too. Leave it out.")
    if not inputs:
        raise DataError(f"{data.source} has no numeric column to predict {target!r} from. Add one.")
    return inputs


def numbers(data: DataTable, name: str) -> NDArray[np.float64]:
    """A column as float64, with NaN where it is empty."""
    names = data.table.column_names
    if name not in names:
        alike = [each for each in names if each.casefold() == name.casefold()]
        fix = f" Did you mean {alike[0]!r}?" if alike else suggestion(name, names)
        raise DataError(f"{data.source} has no column {name!r}.{fix}")
    column = data.table[name]
    if _is_number_type(column.type):
        values = _floats(column)
    else:
        cells = column.to_pylist()
        parsed = [_number(cell) for cell in cells]
        if None in parsed:
            bad = [k for k, value in enumerate(parsed) if value is None]
            # One stray cell leaves a whole column of decimal commas as text, so blame that cell.
            row = next((k for k in bad if not _DECIMAL_COMMA.fullmatch(str(cells[k]))), bad[0])
            raise DataError(
                f"{data.source}, row {row + 1} of column {name!r}: {str(cells[row])[:40]!r} is "
                "not a plain number. Write it as in -1234.5, leave it empty, or choose other "
                "columns with --set inputs=a,b."
            )
        values = np.array(parsed, np.float64)
    if (huge := np.abs(values) > _LARGEST).any():
        raise DataError(
            f"{data.source}, row {huge.argmax() + 1} of column {name!r}: {values[huge][0]:g} is "
            "too large to search on. Rescale the column, or leave the cell empty."
        )
    return values


def filled(columns: Mapping[str, NDArray[np.float64]]) -> NDArray[np.bool_]:
    """Which rows have no empty cell."""
    return ~np.asarray(np.isnan(list(columns.values())).any(axis=0))


def _floats(column: pa.ChunkedArray) -> NDArray[np.float64]:
    return column_values(column.cast(pa.float64(), safe=False))


def _is_number_type(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal
    return any(test(kind) for test in tests)


def _is_numeric(column: pa.ChunkedArray) -> bool:
    """Text that is mostly numbers counts, so that a stray word is named and loses no column."""
    if _is_number_type(column.type):
        return not np.isnan(_floats(column)).all()
    numeric = other = 0
    for cell in column.to_pylist():
        value = _number(cell)
        if value is None and not (isinstance(cell, str) and _DRESSED.fullmatch(cell.strip())):
            other += 1
        elif value == value:
            numeric += 1
    return numeric > other


def _number(cell: object) -> float | None:
    if not isinstance(cell, str):
        return np.nan if cell is None else float(cell) if isinstance(cell, int | float) else None
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    try:
        return np.nan if text.lower() in _MISSING else None if "_" in text else float(text)
    except ValueError:
        return None
