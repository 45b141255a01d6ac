"""A run's files, read as plain values."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...storage.arrays import column_view
from ...storage.documents import read_document
from ...weather import Floats
from ..model_file import stored_guard
from ..run import MODEL_FILE, RESTORE, RESULT_FILE, read_run_table

DAMAGE = (KeyError, IndexError, TypeError, ValueError, AttributeError)
"""What reading a document raises if someone has changed its shape."""

_BASELINES = ("climatology", "burn_predicted", "mean")


@dataclass(frozen=True)
class StoredRun:
    result: dict[str, Any]
    model: dict[str, Any]
    predictions: pa.Table | None
    history: pa.Table | None

    @classmethod
    def read(cls, folder: Path) -> Self:
        """A table that is absent is None."""
        return cls(
            read_document(folder / RESULT_FILE, "result", RESTORE),
            read_document(folder / MODEL_FILE, "model", RESTORE),
            read_run_table(folder / "predictions.parquet"),
            read_run_table(folder / "history.parquet"),
        )

    @property
    def verdict(self) -> str:
        """The guard's verdict on the evolved formulas, or nothing for a model without one."""
        return str(stored_guard(self.model).get("verdict") or "")


@dataclass(frozen=True)
class Forecasts:
    """The scored rows of the test, or of training if there is no test. Unknown values are NaN."""

    table: pa.Table
    split: str

    @classmethod
    def of(cls, predictions: pa.Table | None) -> Self | None:
        if predictions is None:
            return None
        splits = np.array(predictions["split"].to_pylist())
        known = np.isfinite(cls(predictions, "")["actual"])
        for split in ("test", "train"):
            if (rows := known & (splits == split)).any():
                first, count = rows.argmax(), rows.sum()
                if rows[first : first + count].all():  # slice, as `filter` imports pandas
                    return cls(predictions.slice(first, count), split)
                return cls(predictions.filter(rows), split)
        return None

    def __contains__(self, name: str) -> bool:
        return name in self.table.column_names

    def __getitem__(self, name: str) -> Floats:
        if name == "baseline":
            name = next((each for each in _BASELINES if each in self), name)
        if name not in self:
            return np.full(self.table.num_rows, np.nan)
        values = column_view(self.table, name)
        return values.astype("datetime64[D]").astype(float) if name == "date" else values * 1.0

    def where(self, rows: Any) -> "Forecasts":
        return Forecasts(self.table.filter(rows), self.split)
