"""Choosing a table's inputs, and reading its columns as numbers."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..engine.errors import suggestion
from ..weather import DataError
from .tables import DataTable

_LARGEST = float(np.finfo(np.float32).max)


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
        raise DataError(f"{data.source} has no column {name!r}.{suggestion(name, names)}")
    column = data.table[name]
    if _is_number_type(column.type):
        values = column.cast(pa.float64(), safe=False).to_numpy()
    else:
        cells = column.to_pylist()
        parsed = [_number(cell) for cell in cells]
        if None in parsed:
            row = parsed.index(None)
            raise DataError(
                f"{data.source}, row {row + 1} of column {name!r}: {str(cells[row])[:40]!r} is "
                "not a number. Correct it, or leave it empty."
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


def _is_number_type(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal
    return any(test(kind) for test in tests)


def _is_numeric(column: pa.ChunkedArray) -> bool:
    """Text that is mostly numbers counts, so that a stray word is named and loses no column."""
    if _is_number_type(column.type):
        return column.null_count < len(column)
    parsed = [_number(cell) for cell in column.to_pylist()]
    return sum(value is not None and value == value for value in parsed) > parsed.count(None)


def _number(cell: object) -> float | None:
    if cell is None or (isinstance(cell, str) and cell.strip() in ("", "NA", "N/A", "null")):
        return np.nan
    try:
        return float(cell) if isinstance(cell, str) and "_" not in cell else None
    except ValueError:
        return None
