"""A fitted model that predicts the class of a table's rows, and its predictions."""

from typing import Any, Self

import numpy as np
import pyarrow as pa
from pydantic import Field, model_validator

from ...runtime.errors import DataError
from ...runtime.options import arguments_of
from ...runtime.progress import Progress
from ...storage.arrays import Floats, arrow_column, table_of
from ...storage.tables.cells import STANDARD_MISSING
from ...storage.tables.columns import complete_rows, texts
from ...storage.tables.data_table import DataTable
from .table_model import TableModel


class ClassModel(TableModel):
    """Each class in turn has as many solutions, but of two classes only the second has any.

    `shares` are the classes' shares of the training rows.
    """

    classes: list[str] = Field(min_length=2)
    shares: list[float]

    @model_validator(mode="after")
    def _classes_match(self) -> Self:
        if len(self.shares) != len(self.classes) or len(self.solutions) % len(self.modelled):
            raise ValueError("each class needs a share, and as many solutions as the others")
        return self

    @property
    def modelled(self) -> range:
        """The numbers of the classes that have solutions."""
        return modelled_classes(len(self.classes))

    def probabilities(self, kind: Any, inputs: pa.Table) -> tuple[Floats, int]:
        """Rows × classes, and the number of outputs that a class's share has replaced."""
        count, found = len(self.solutions) // len(self.modelled), []
        for place, number in enumerate(self.modelled):
            own = {
                "solutions": self.solutions[place * count :][:count],
                "mean": self.shares[number],
            }
            found.append(TableModel.predict(self.model_copy(update=own), kind, inputs))
        return normalised([each for each, _ in found]), sum(each for _, each in found)

    def columns(self, probabilities: Floats) -> dict[str, Any]:
        """The likeliest class of each row, and the probability of each class."""
        likeliest = [self.classes[k] for k in probabilities.argmax(axis=1)]
        each = zip(self.classes, probabilities.T, strict=True)
        return {"predicted": likeliest} | {f"probability_{name}": p for name, p in each}


def modelled_classes(count: int) -> range:
    """Of two classes, the second's probability gives the first's."""
    return range(count) if count > 2 else range(1, 2)


def normalised(against_rest: list[Floats]) -> Floats:
    """Rows × classes that sum to 1, from each modelled class's probability against the rest."""
    each = against_rest if len(against_rest) > 1 else [1 - against_rest[0], against_rest[0]]
    chances = np.maximum(np.column_stack(each), 1e-300)
    return chances / chances.sum(axis=1, keepdims=True)


def labels_of(data: DataTable, name: str) -> list[str | None]:
    """A column's cells as they are written, with None for missing ones."""
    return [None if text.lower() in STANDARD_MISSING else text for text in texts(data, name)]


def predict_classes(model: ClassModel, kind: Any, data: DataTable, progress: Progress) -> pa.Table:
    """A line for each row of the data. Without an encoding, an empty input means no prediction."""
    with arguments_of("read_table", ["missing"]):
        encoded = model.encoded(kind, data)
    if not (complete := complete_rows(encoded.values)).any():
        needed = ", ".join(model.inputs_read(kind))
        raise DataError(f"{data.source} has no row with all of {needed}. Add one.")
    probabilities, fallbacks = model.probabilities(kind, table_of(encoded.values))
    for note in encoded.notes():
        progress.note(note)
    if not complete.all():
        progress.note(f"Rows with an empty cell have no prediction: {(~complete).sum():,}.")
    elif fallbacks:
        progress.note(f"A class's training share replaces {fallbacks:,} non-finite outputs.")
    columns = {name: arrow_column(v, ~complete) for name, v in model.columns(probabilities).items()}
    known = model.target in data.table.column_names
    actual = pa.array(
        labels_of(data, model.target) if known else [None] * len(complete), pa.string()
    )
    return table_of({"row": np.arange(1, len(complete) + 1), **columns, "actual": actual})
