"""Predictions of a stored table model."""

from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.errors import DataError
from ...runtime.progress import Progress
from ...storage.arrays import arrow_column, table_of
from ...storage.tables.columns import filled, numbers
from ...storage.tables.data_table import DataTable
from .table_model import TableModel


def predict_rows(model: TableModel, kind: Any, data: DataTable, progress: Progress) -> pa.Table:
    """A line for each row of the data. One that lacks an input has no prediction."""
    columns = {name: numbers(data, name) for name in model.inputs}
    whole = filled(columns)
    if not whole.any():
        raise DataError(f"{data.source} has no row with all of {', '.join(model.inputs)}. Add one.")
    predicted = np.full(len(whole), np.nan)
    inputs = table_of({name: values[whole] for name, values in columns.items()})
    predicted[whole], fallbacks = model.predict(kind, inputs)
    if not whole.all():
        progress.note(f"{(~whole).sum():,} rows lack an input, and have no prediction.")
    if fallbacks:
        progress.note(f"On {fallbacks:,} rows the training mean stands in for a non-finite output.")
    known = model.target in data.table.column_names
    actual = numbers(data, model.target) if known else np.full(len(whole), np.nan)
    return table_of(
        {
            "row": np.arange(1, len(whole) + 1),
            "predicted": arrow_column(predicted, ~whole),
            "mean": np.full(len(whole), model.mean),
            "actual": arrow_column(actual, np.isnan(actual)),
        }
    )
