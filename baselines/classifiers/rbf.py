"""A normalised RBF network: k-means Gaussian units for each class, then logistic regression."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ...weather import Floats
from ..learners.rbf_network import GaussianUnits
from ..learners.scaling import Number, Scaling, require_shape
from .classifier import Labels, ScaledClassifier


class RBFClassifier(ScaledClassifier):
    """The class with the highest weighted sum of the units' standardised memberships wins."""

    kind: Literal["rbf"] = "rbf"
    units: GaussianUnits
    unit_scaling: Scaling
    intercepts: tuple[Number, ...]
    weights: tuple[tuple[Number, ...], ...]

    @classmethod
    def fit(
        cls,
        rows: Floats,
        labels: Labels,
        clusters: int,
        min_deviation: float,
        ridge: float,
        rng: np.random.Generator,
    ) -> Self:
        """The output layer minimises the negative log-likelihood plus `ridge` × squared weights."""
        from sklearn.linear_model import LogisticRegression

        scaling, classes = Scaling.standard(rows), np.unique(labels)
        scaled = scaling.apply(rows)
        groups = [scaled[labels == label] for label in classes]
        layers = [GaussianUnits.fit(group, clusters, min_deviation, rng) for group in groups]
        units = GaussianUnits(
            centres=tuple(centre for layer in layers for centre in layer.centres),
            deviations=tuple(deviation for layer in layers for deviation in layer.deviations),
            shares=tuple(
                share * len(group) / len(rows)
                for layer, group in zip(layers, groups, strict=True)
                for share in layer.shares
            ),
        )
        # Wide units have almost constant memberships, which the ridge would otherwise drown.
        hidden = units.memberships(scaled)
        unit_scaling = Scaling.standard(hidden)
        regression = LogisticRegression(C=1 / (2 * ridge), tol=1e-6, max_iter=1000)
        fitted: Any = regression.fit(unit_scaling.apply(hidden), labels)
        intercepts, weights = fitted.intercept_, fitted.coef_
        if len(classes) == 2:  # its one row is of the second class against the first
            intercepts, weights = np.r_[0, intercepts], np.r_[np.zeros_like(weights), weights]
        return cls(
            classes=classes.tolist(),
            scaling=scaling,
            units=units,
            unit_scaling=unit_scaling,
            intercepts=intercepts.tolist(),
            weights=weights.tolist(),
        )

    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        return [f"An RBF network of {len(self.units.centres)} Gaussian units."]

    def _choose(self, rows: Floats) -> Labels:
        hidden = self.unit_scaling.apply(self.units.memberships(self.scaling.apply(rows)))
        return (hidden @ np.transpose(self.weights) + self.intercepts).argmax(axis=1)

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        units = len(self.units.centres)
        require_shape("unit_scaling.offset", self.unit_scaling.offset, units)
        require_shape("units.centres", self.units.centres, units, self.scaling.width)
        require_shape("intercepts", self.intercepts, len(self.classes))
        require_shape("weights", self.weights, len(self.classes), units)
        return self
