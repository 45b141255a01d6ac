"""NumPy arrays to Arrow columns and back, through their buffers.

`pyarrow.array` and `to_numpy` import pandas, which takes longer than reading a station.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Days = NDArray[np.datetime64]
Floats = NDArray[np.float64]

_DAY = np.dtype("datetime64[D]")
_NUMBERS = {pa.from_numpy_dtype(kind): np.dtype(kind) for kind in ("i1", "i8", "f4", "f8")}
_STORED = {pa.date32(): np.dtype(np.int32), **_NUMBERS}


def arrow_table(days: Days, columns: Mapping[str, NDArray[Any]]) -> pa.Table:
    """A table of `date` and copies of the columns, in one chunk and without nulls."""
    arrays = [_column(days.astype(np.int32), pa.date32()), *map(arrow_column, columns.values())]
    return pa.Table.from_arrays(arrays, names=["date", *columns])


def table_of(columns: Mapping[str, Any]) -> pa.Table:
    """A table of Arrow arrays, and of copies of NumPy's."""
    return pa.Table.from_arrays([*map(arrow_column, columns.values())], names=list(columns))


def arrow_column(values: Any, missing: NDArray[np.bool_] | None = None) -> pa.Array:
    """What `pyarrow.array(values, mask=missing)` gives."""
    if isinstance(values, pa.Array) and missing is None:
        return values
    if type(values) is np.ndarray and values.ndim == 1:
        if values.dtype in _NUMBERS.values():
            return _column(values, pa.from_numpy_dtype(values.dtype), missing)
        if values.dtype == _DAY and not np.isnat(values).any():
            return _column(values.astype(np.int32), pa.date32(), missing)
    return pa.array(values, mask=missing)


def repeated(text: str, count: int) -> pa.Array:
    """A column with one text in every row."""
    cell = text.encode()
    offsets = np.arange(count + 1, dtype=np.int32) * len(cell)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(cell * count)]
    return pa.Array.from_buffers(pa.string(), count, buffers)


def column_view(table: pa.Table, name: str) -> NDArray[Any]:
    """A column as `column_values` gives it."""
    return column_values(table.column(name))


def column_values(column: pa.ChunkedArray) -> NDArray[Any]:
    """What `to_numpy` gives. Numbers in one chunk without nulls are read-only and in place."""
    if column.type not in _STORED or column.null_count:
        return column.to_numpy()
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    dtype, buffer = _STORED[array.type], array.buffers()[1] or b""
    values = np.frombuffer(buffer, dtype, len(array), array.offset * dtype.itemsize)
    values.flags.writeable = False
    return values.astype(_DAY) if array.type == pa.date32() else values


def _column(
    values: NDArray[Any], kind: pa.DataType, missing: NDArray[np.bool_] | None = None
) -> pa.Array:
    # Arrow's own buffers are aligned to 64 bytes, which vector loads prefer.
    buffer = pa.allocate_buffer(values.nbytes)
    np.frombuffer(buffer, values.dtype)[:] = values
    known = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [known, buffer])
