"""The mean of the k nearest training rows."""

from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...weather import Floats
from .learner import Learner, PackedRows
from .scaling import Scaling


class Neighbours(Learner):
    """`examples` are the training rows, each with its value in the first column."""

    kind: Literal["knn"] = "knn"
    k: int = Field(ge=1)
    examples: PackedRows

    @classmethod
    def fit(cls, rows: Floats, values: Floats, k: int) -> Self:
        """Distances are Euclidean, with inputs scaled from 0 to 1 as in Weka."""
        examples = PackedRows.of(np.column_stack([values, rows]))
        return cls(inputs=Scaling.unit_range(rows), k=k, examples=examples)

    def predict(self, rows: Floats) -> Floats:
        # The paths of a price often share their lags.
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        return self._regressor.predict(self.inputs.apply(distinct))[places.ravel()]

    def summary(self) -> str:
        return f"the mean of the {self.k} nearest of {self.examples.count:,} training rows"

    @cached_property
    def _regressor(self) -> Any:
        from sklearn.neighbors import KNeighborsRegressor

        examples = self.examples.values
        # A tree's distances are exact. Brute force rounds them by the size of the batch.
        search = KNeighborsRegressor(self.k, algorithm="kd_tree")
        return search.fit(self.inputs.apply(examples[:, 1:]), examples[:, 0])

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        if self.examples.width != self.inputs.width + 1 or self.examples.count < self.k:
            raise ValueError(f"it takes {self.k} or more examples, each with every input")
        return self
