"""A normalised radial basis function network (Moody and Darken, 1989), with Weka's scalings."""

import warnings
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...weather import Floats
from ...weather.least_squares import least_squares
from ...weather.schema import FrozenModel
from .learner import Learner
from .scaling import Number, Positive, Scaling, require_shape


class GaussianUnits(FrozenModel):
    """Each unit has a centre and a standard deviation for every column, and a share of the rows."""

    centres: tuple[tuple[Number, ...], ...] = Field(min_length=1)
    deviations: tuple[tuple[Positive, ...], ...]
    shares: tuple[Positive, ...]

    @classmethod
    def fit(cls, rows: Floats, count: int, min_deviation: float, rng: np.random.Generator) -> Self:
        """Up to `count` units for rows that are already standardised.

        As in Weka, k-means starts once from random rows and measures in units of each column's
        range, and no standard deviation is below `min_deviation`.
        """
        from sklearn.cluster import KMeans
        from threadpoolctl import threadpool_limits

        ranged = Scaling.unit_range(rows).apply(rows)
        distinct = np.unique(ranged, axis=0)
        starts = distinct[rng.permutation(len(distinct))[:count]]
        search = KMeans(len(starts), init=starts, n_init=1, max_iter=500, tol=0)  # pyright: ignore[reportArgumentType]
        # Its sums depend on the number of threads, and a limit set before its import misses it.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            labels = search.fit_predict(ranged)
        clusters = [rows[labels == label] for label in np.unique(labels)]
        return cls(
            centres=tuple(each.mean(axis=0).tolist() for each in clusters),
            deviations=tuple(each.std(axis=0).clip(min_deviation).tolist() for each in clusters),
            shares=tuple((len(each) + 1) / (len(rows) + len(clusters)) for each in clusters),
        )

    def memberships(self, rows: Floats) -> Floats:
        """Rows × units: the probability that the row came from each unit."""
        centres, deviations = np.array(self.centres), np.array(self.deviations)
        squares = np.zeros((len(rows), len(centres)))
        for column, centre, deviation in zip(rows.T, centres.T, deviations.T, strict=True):
            squares += ((column[:, None] - centre) / deviation) ** 2
        logs = np.log(self.shares) - np.log(deviations).sum(axis=1) - squares / 2
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        require_shape("centres", self.centres, len(self.shares), len(self.centres[0]))
        require_shape("deviations", self.deviations, len(self.shares), len(self.centres[0]))
        return self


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
        require_shape("units.centres", self.units.centres, len(self.weights), self.inputs.width)
        return self
