"""Epsilon support vector regression with a Gaussian kernel, fitted by LIBSVM."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ...weather import Floats
from .learner import Learner, PackedRows
from .scaling import Number, Positive, Scaling

_ROWS_AT_ONCE = 256


class SVMRegressor(Learner):
    """`intercept` + Σ weight × exp(−`gamma` × squared distance to a vector, in scaled inputs)."""

    kind: Literal["svr"] = "svr"
    gamma: Positive
    intercept: Number
    vectors: PackedRows
    weights: tuple[Number, ...]

    @classmethod
    def fit(cls, rows: Floats, values: Floats, cost: float, gamma: float, epsilon: float) -> Self:
        """Inputs are scaled from 0 to 1. `cost` and `epsilon` are in the unit of `values`."""
        from sklearn.svm import SVR

        rows = rows.astype(np.float32).astype(np.float64)  # as they are stored
        inputs = Scaling.unit_range(rows)
        machine: Any = SVR(C=cost, gamma=gamma, epsilon=epsilon)  # pyright: ignore[reportArgumentType]
        machine.random_state = 0  # or fit draws a seed, which it never uses, from the global state
        machine.fit(inputs.apply(rows), values)
        return cls(
            inputs=inputs,
            gamma=gamma,
            intercept=machine.intercept_.item(),
            vectors=PackedRows.of(rows[machine.support_]),
            weights=tuple(machine.dual_coef_[0].tolist()),
        )

    def predict(self, rows: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        vectors, weights = self.inputs.apply(self.vectors.values), np.array(self.weights)
        scaled, output = self.inputs.apply(rows), np.full(len(rows), self.intercept)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            kernel = np.exp(-self.gamma * cdist(scaled[part], vectors, "sqeuclidean"))
            output[part] += (kernel * weights).sum(axis=1)
        return output

    def summary(self) -> str:
        return f"a Gaussian kernel (gamma {self.gamma:g}) on {len(self.weights):,} support vectors"

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        if (self.vectors.count, self.vectors.width) != (len(self.weights), self.inputs.width):
            raise ValueError("each support vector needs a weight, and a value for every input")
        return self
