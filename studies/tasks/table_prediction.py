"""Predictions of a stored table model."""

from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.errors import DataError
from ...runtime.options import arguments_of
from ...runtime.progress import Progress
from ...storage.arrays import arrow_column, table_of
from ...storage.tables.columns import complete_rows, numbers
from ...storage.tables.data_table import DataTable
from .table_model import TableModel


def predict_rows(model: TableModel, kind: Any, data: DataTable, progress: Progress) -> pa.Table:
    """A line for each row of the data. One that lacks an input has no prediction."""
    with arguments_of("read_table", ["missing"]):
        columns = {name: numbers(data, name) for name in model.inputs}
        known = model.target in data.table.column_names
        actual = numbers(data, model.target) if known else np.full(data.table.num_rows, np.nan)
    complete = complete_rows(columns)
    if not complete.any():
        raise DataError(f"{data.source} has no row with all of {', '.join(model.inputs)}. Add one.")
    predicted = np.full(len(complete), np.nan)
    inputs = table_of({name: values[complete] for name, values in columns.items()})
    predicted[complete], fallbacks = model.predict(kind, inputs)
    if not complete.all():
        progress.note(f"{(~complete).sum():,} rows lack an input, and have no prediction.")
    if fallbacks:
        progress.note(f"On {fallbacks:,} rows the training mean replaces a non-finite output.")
    return table_of(
        {
            "row": np.arange(1, len(complete) + 1),
            "predicted": arrow_column(predicted, ~complete),
            "mean": np.full(len(complete), model.mean),
            "actual": arrow_column(actual, np.isnan(actual)),
        }
    )
