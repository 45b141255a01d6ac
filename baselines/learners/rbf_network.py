"""A normalised radial basis function network (Moody and Darken, 1989), with Weka's scalings."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from ...weather import Floats
from ...weather.least_squares import least_squares
from .gaussians import GaussianUnits
from .learner import Learner
from .scaling import Number, Scaling


class RBFNetwork(Learner):
    """`intercept` + Σ weight × the row's membership of a unit."""

    kind: Literal["rbf"] = "rbf"
    units: GaussianUnits
    intercept: Number
    weights: tuple[Number, ...]

    @classmethod
    def fit(
        cls,
        rows: Floats,
        values: Floats,
        clusters: int,
        min_deviation: float,
        ridge: float,
        rng: np.random.Generator,
    ) -> Self:
        """`min_deviation` applies to standardised inputs, and `ridge` to standardised units."""
        inputs = Scaling.standard(rows)
        units = GaussianUnits.fit(inputs.apply(rows), clusters, min_deviation, rng)
        hidden = units.memberships(inputs.apply(rows))
        scaling, count = Scaling.standard(hidden), hidden.shape[1]
        # Ridge regression is least squares with a row added for each weight.
        padded = np.vstack([scaling.apply(hidden), np.sqrt(ridge) * np.eye(count)])
        weights = least_squares(padded, np.append(values - values.mean(), np.zeros(count)))
        weights /= scaling.scale
        intercept = float(values.mean() - (weights * scaling.offset).sum())
        return cls(inputs=inputs, units=units, intercept=intercept, weights=tuple(weights.tolist()))

    def predict(self, rows: Floats) -> Floats:
        hidden = self.units.memberships(self.inputs.apply(rows))
        return self.intercept + (hidden * self.weights).sum(axis=1)

    def summary(self) -> str:
        return f"a network of {len(self.weights)} normalised Gaussian units"

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        if (len(self.units.shares), self.units.width) != (len(self.weights), self.inputs.width):
            raise ValueError("each unit needs a weight, and a centre for every input")
        return self
