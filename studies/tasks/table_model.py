"""A fitted model that predicts one column of a table."""

from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from ...problems import Solution
from ...storage.arrays import arrow_column


class TableModel(BaseModel):
    """The mean of its solutions. Where that is not finite, it predicts the training mean."""

    target: str
    inputs: list[str] = Field(min_length=1)
    mean: FiniteFloat
    solutions: list[Solution] = Field(min_length=1)
    settings: dict[str, Any]

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({self.target, *self.inputs}) <= len(self.inputs):
            raise ValueError("the target and the inputs must all have different names")
        return self

    def problem(self, kind: Any, inputs: pa.Table) -> Any:
        """The problem that the solutions are of, on a table of the inputs."""
        table = inputs.append_column(self.target, arrow_column(np.zeros(inputs.num_rows)))
        return kind(kind.Settings(**self.settings), table)

    def predict(self, kind: Any, inputs: pa.Table) -> tuple[NDArray[np.float64], int]:
        """A value for each row, and the number of fallbacks among them."""
        problem = self.problem(kind, inputs)
        with np.errstate(all="ignore"):
            each = [problem.predict(solution, inputs) for solution in self.solutions]
            predicted = np.mean(each, axis=0)
        finite = np.isfinite(predicted)
        return np.where(finite, predicted, self.mean), int((~finite).sum())
