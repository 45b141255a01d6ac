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

_DTYPES = {
    pa.date32(): np.int32,
    pa.int8(): np.int8,
    pa.float32(): np.float32,
    pa.float64(): np.float64,
}


def arrow_table(days: Days, columns: Mapping[str, NDArray[Any]]) -> pa.Table:
    """A table of `date` and copies of the columns, in one chunk and without nulls."""
    arrays = [_column(days.astype(np.int32), pa.date32())]
    arrays += [_column(values, pa.from_numpy_dtype(values.dtype)) for values in columns.values()]
    return pa.Table.from_arrays(arrays, names=["date", *columns])


def column_view(table: pa.Table, name: str) -> NDArray[Any]:
    """A column of a station or lag matrix, read-only and in place. Dates are copied."""
    column = table.column(name)
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    dtype = np.dtype(_DTYPES[array.type])
    values = np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)
    values.flags.writeable = False
    return values.astype("datetime64[D]") if array.type == pa.date32() else values


def _column(values: NDArray[Any], kind: pa.DataType) -> pa.Array:
    # Arrow's own buffers are aligned to 64 bytes, which vector loads prefer.
    buffer = pa.allocate_buffer(values.nbytes)
    np.frombuffer(buffer, values.dtype)[:] = values
    return pa.Array.from_buffers(kind, len(values), [None, buffer])
