"""C-support vector classification with a Gaussian kernel, by LIBSVM through scikit-learn."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...weather import Floats
from ..learners.scaling import Number, Positive, Scaling, require_shape
from .classifier import Labels, ScaledClassifier

_CHUNK = 200_000  # kernel values held at a time


class SVMClassifier(ScaledClassifier):
    """Each pair of classes casts a vote, for its first if its weighted kernels sum above 0.

    `vectors` are training rows before scaling. `weights` has a row for each pair.
    """

    kind: Literal["svm"] = "svm"
    gamma: Positive
    intercepts: tuple[Number, ...]
    weights: tuple[tuple[Number, ...], ...]
    vectors: tuple[tuple[Number, ...], ...] = Field(min_length=1)

    @classmethod
    def fit(cls, rows: Floats, labels: Labels, cost: float, gamma: float) -> Self:
        """`gamma` applies to columns scaled from 0 to 1."""
        from sklearn.svm import SVC

        scaling = Scaling.unit_range(rows)
        fitted: Any = SVC(C=cost, gamma=gamma).fit(scaling.apply(rows), labels)  # pyright: ignore[reportArgumentType]
        count = len(fitted.classes_)
        owner, duals = np.repeat(np.arange(count), fitted.n_support_), fitted.dual_coef_
        weights = [
            np.where(owner == i, duals[j - 1], np.where(owner == j, duals[i], 0.0))
            for i, j in combinations(range(count), 2)
        ]
        sign = -1 if count == 2 else 1  # scikit-learn turns LIBSVM's sign round for two classes
        return cls(
            classes=fitted.classes_.tolist(),
            scaling=scaling,
            gamma=gamma,
            intercepts=(sign * fitted.intercept_).tolist(),
            weights=(sign * np.array(weights)).tolist(),
            vectors=rows[fitted.support_].tolist(),
        )

    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        return [f"A support vector machine with {len(self.vectors):,} support vectors."]

    def _choose(self, rows: Floats) -> Labels:
        vectors, weights = self._arrays
        scaled, squares = self.scaling.apply(rows), (vectors**2).sum(axis=1)
        sums, step = np.empty((len(rows), len(weights))), _CHUNK // len(vectors) + 1
        for start in range(0, len(rows), step):
            part = scaled[start : start + step]
            distances = (part**2).sum(axis=1)[:, None] + squares - 2 * part @ vectors.T
            sums[start : start + step] = np.exp(-self.gamma * distances) @ weights.T
        votes = np.zeros((len(rows), len(self.classes)), np.int64)
        pairs = combinations(range(len(self.classes)), 2)
        for (i, j), first_wins in zip(pairs, (sums + self.intercepts).T > 0, strict=True):
            votes[:, i] += first_wins
            votes[:, j] += ~first_wins
        return votes.argmax(axis=1)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return self.scaling.apply(np.array(self.vectors)), np.array(self.weights)

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        pairs = len(self.classes) * (len(self.classes) - 1) // 2
        require_shape("intercepts", self.intercepts, pairs)
        require_shape("weights", self.weights, pairs, len(self.vectors))
        require_shape("vectors", self.vectors, len(self.vectors), self.scaling.width)
        return self
