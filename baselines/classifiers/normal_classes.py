"""Classifiers that take each class to be normally distributed, fitted by scikit-learn."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ...weather import Floats
from ..learners.scaling import Number, Positive, Scaling, require_shape
from .classifier import Labels, ScaledClassifier

SHRINKAGE = 1e-6
"""Of a covariance towards the identity, so that a column may be constant within a class."""


class _NormalClasses(ScaledClassifier):
    """The likeliest class wins. `means` and `variances` are of standardised columns."""

    priors: tuple[Positive, ...]
    means: tuple[tuple[Number, ...], ...]
    variances: tuple[tuple[Positive, ...], ...]

    def _choose(self, rows: Floats) -> Labels:
        scaled, variances = self.scaling.apply(rows), np.array(self.variances)
        squares = [
            (self._along_axes(scaled - mean, k) ** 2 / variances[k]).sum(axis=1)
            for k, mean in enumerate(self.means)
        ]
        spread = np.column_stack(squares) + np.log(variances).sum(axis=1)
        return (np.log(self.priors) - spread / 2).argmax(axis=1)

    def _along_axes(self, centred: Floats, k: int) -> Floats:
        """The coordinates that are independent within class k."""
        return centred

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        require_shape("priors", self.priors, len(self.classes))
        require_shape("means", self.means, len(self.classes), self.scaling.width)
        require_shape("variances", self.variances, len(self.classes), self.scaling.width)
        return self


class NaiveBayes(_NormalClasses):
    """Columns are independent within a class."""

    kind: Literal["naive-bayes"] = "naive-bayes"

    @classmethod
    def fit(cls, rows: Floats, labels: Labels) -> Self:
        from sklearn.naive_bayes import GaussianNB

        scaling = Scaling.standard(rows)
        fitted: Any = GaussianNB().fit(scaling.apply(rows), labels)
        return cls(
            classes=fitted.classes_.tolist(),
            scaling=scaling,
            priors=fitted.class_prior_.tolist(),
            means=fitted.theta_.tolist(),
            variances=fitted.var_.tolist(),
        )

    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        return [f"Gaussian naive Bayes over {len(self.classes)} classes."]


class QuadraticDiscriminant(_NormalClasses):
    """Each class has its own covariance, with `variances` along the columns of its `axes`."""

    kind: Literal["qda"] = "qda"
    axes: tuple[tuple[tuple[Number, ...], ...], ...]

    @classmethod
    def fit(cls, rows: Floats, labels: Labels) -> Self:
        """Each class needs more rows than there are columns."""
        from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

        scaling = Scaling.standard(rows)
        analysis = QuadraticDiscriminantAnalysis(reg_param=SHRINKAGE, tol=0.0)
        fitted: Any = analysis.fit(scaling.apply(rows), labels)
        return cls(
            classes=fitted.classes_.tolist(),
            scaling=scaling,
            priors=fitted.priors_.tolist(),
            means=fitted.means_.tolist(),
            variances=np.array(fitted.scalings_).tolist(),
            axes=np.array(fitted.rotations_).tolist(),
        )

    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        return [f"A quadratic discriminant over {len(self.classes)} classes."]

    def _along_axes(self, centred: Floats, k: int) -> Floats:
        return centred @ np.array(self.axes[k])

    @model_validator(mode="after")
    def _axes_are_square(self) -> Self:
        width = self.scaling.width
        require_shape("axes", self.axes, len(self.classes), width, width)
        return self
