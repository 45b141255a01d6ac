"""An estimator's X as a table, whatever mixture of numbers, text and missing values it holds."""

from collections.abc import Sequence
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from ..arrays import arrow_column
from .data_table import DataTable


def table_in_memory(rows: Any, names: Sequence[str]) -> DataTable:
    """A pandas frame, an Arrow table or a two-dimensional array, with its columns so named."""
    if hasattr(rows, "iloc"):
        columns = [_column(rows.iloc[:, k]) for k in range(len(names))]
    elif hasattr(rows, "__arrow_c_stream__"):
        columns = pa.table(rows).columns
    else:
        columns = [_column(each) for each in np.asarray(rows).T]
    return DataTable("table", "X", "", pa.Table.from_arrays(columns, names=list(names)))


def _column(values: Any) -> Any:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return arrow_column(np.asarray(values, np.float64))
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):  # cells of several types
        import pandas as pd

        cells = [None if pd.isna(cell) is True else _text(cell) for cell in values]
        return pa.array(cells, pa.string())


def _text(cell: Any) -> str:
    """Any other object raises the `TypeError` that scikit-learn's callers expect."""
    if isinstance(cell, str | date | time | timedelta):
        return str(cell)
    return repr(float(cell)).removesuffix(".0")
