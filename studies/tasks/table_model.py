"""A fitted model that predicts one column of a table, and its predictions."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from ...engine.expressions.expression import columns_of, read_expression
from ...problems import Solution
from ...runtime.errors import DataError
from ...runtime.options import arguments_of
from ...runtime.progress import Progress
from ...runtime.wording import counted, some_of
from ...storage.arrays import Floats, arrow_column, table_of
from ...storage.stored_settings import complete_settings
from ...storage.tables.columns import LARGEST, complete_rows, numbers
from ...storage.tables.data_table import DataTable
from ...storage.tables.encoding import Encoded, Encoding

_LARGEST_LOG = 700.0  # beyond it, the exponential overflows or is 0
_HALF_WIDTH = 1.959963984540054  # of a normal distribution's 95% interval, in deviations


class TableModel(BaseModel):
    """The mean of its solutions. Where that is not finite, it predicts the training mean.

    With an `encoding`, `inputs` are those that it makes. A model of a distribution has the best
    constant `log_deviation`, for the rows on which its own is not finite.
    """

    target: str
    inputs: list[str] = Field(min_length=1)
    mean: FiniteFloat
    solutions: list[Solution] = Field(min_length=1)
    settings: dict[str, Any]
    encoding: Encoding | None = None
    log_deviation: FiniteFloat | None = None

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({self.target, *self.inputs}) <= len(self.inputs):
            raise ValueError("the target and the inputs must all have different names")
        if self.encoding and sorted(self.encoding.inputs) != sorted(self.inputs):
            raise ValueError("the encoding must make the inputs")
        return self

    def problem(self, kind: Any, inputs: pa.Table) -> Any:
        """The problem that the solutions are of, on a table of the inputs."""
        table = inputs.append_column(self.target, arrow_column(np.zeros(inputs.num_rows)))
        return kind(kind.Settings(**complete_settings(kind.Settings, self.settings)), table)

    def inputs_read(self, kind: Any) -> list[str]:
        """The inputs on which its predictions depend."""
        read = {name for each in self.solutions for name in kind.inputs_read(each, self.inputs)}
        for each in self.solutions if self.log_deviation is not None else ():
            if others := each.more.get("others"):
                read.update(columns_of(read_expression(others[0], self.inputs, None)))
            else:
                read.update(token for token in each.trees[1] if isinstance(token, str))
        return [name for name in self.inputs if name in read]

    def encoded(self, kind: Any, data: DataTable, largest: float = LARGEST) -> Encoded:
        """Its inputs on a table's rows. Those that it does not read are 0, and need no column.

        Without an encoding, an empty cell is NaN.
        """
        read, unread = self.inputs_read(kind), np.zeros(data.table.num_rows)
        if self.encoding:
            found = self.encoding.apply(data, read, largest)
        else:
            found = Encoded({name: numbers(data, name, largest) for name in read})
        return replace(found, values={name: found.values.get(name, unread) for name in self.inputs})

    def predict(self, kind: Any, inputs: pa.Table) -> tuple[NDArray[np.float64], int]:
        """A value for each row, and the number of fallbacks among them."""
        problem = self.problem(kind, inputs)
        with np.errstate(all="ignore"):
            each = [problem.predict(solution, inputs) for solution in self.solutions]
            predicted = np.mean(each, axis=0)
        finite = np.isfinite(predicted)
        return np.where(finite, predicted, self.mean), int((~finite).sum())

    def deviation(self, kind: Any, inputs: pa.Table) -> Floats | None:
        """Each row's standard deviation, if the model is of a distribution."""
        if self.log_deviation is None:
            return None
        switches = self.problem(kind, inputs)._evoray_switches
        with np.errstate(all="ignore"):
            logs = np.mean([switches.outputs(each, inputs)[1] for each in self.solutions], axis=0)
            return np.exp(np.where(np.abs(logs) < _LARGEST_LOG, logs, self.log_deviation))


def interval(mean: Floats, deviation: Floats | None) -> dict[str, Floats]:
    """The columns that describe a normal distribution, with the ends of its 95% interval."""
    if deviation is None:
        return {}
    half = _HALF_WIDTH * deviation
    return {"deviation": deviation, "lower": mean - half, "upper": mean + half}


def predict_rows(model: TableModel, kind: Any, data: DataTable, progress: Progress) -> pa.Table:
    """A line for each row of the data. Without an encoding, an empty input means no prediction."""
    with arguments_of("read_table", ["missing"]):
        encoded = model.encoded(kind, data)
        known = model.target in data.table.column_names
        actual = numbers(data, model.target) if known else np.full(data.table.num_rows, np.nan)
    columns, complete = encoded.values, complete_rows(encoded.values)
    if not complete.any():
        needed = ", ".join(model.inputs_read(kind))
        raise DataError(f"{data.source} has no row with all of {needed}. Add one.")
    inputs = table_of({name: values[complete] for name, values in columns.items()})
    predicted, fallbacks = model.predict(kind, inputs)
    for note in encoded.notes():
        progress.note(note)
    if not complete.all():
        empty = some_of([name for name, values in columns.items() if np.isnan(values).any()])
        rows = counted(int((~complete).sum()), "row")
        progress.note(f"There is no prediction for {rows} with an empty cell in {empty}.")
    if fallbacks:
        progress.note(f"On {fallbacks:,} rows the training mean replaces a non-finite output.")
    forecast = {"predicted": predicted} | interval(predicted, model.deviation(kind, inputs))
    positions = np.cumsum(complete) - 1
    return table_of(
        {
            "row": np.arange(1, len(complete) + 1),
            **{name: arrow_column(each[positions], ~complete) for name, each in forecast.items()},
            "mean": np.full(len(complete), model.mean),
            "actual": arrow_column(actual, np.isnan(actual)),
        }
    )
