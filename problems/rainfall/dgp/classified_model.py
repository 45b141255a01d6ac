"""A fitted DGP whose branch is chosen by a classifier (section 3.4.4)."""

from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import model_validator

from ....baselines.classifiers import AnyClassifier
from ....storage.arrays import column_view
from ....weather import RAIN_LAGS
from .chromosome import BRANCHES
from .model import Decomposed


class ClassifiedModel(Decomposed):
    """Three formulas, and a classifier of the lags in tenths of a millimetre."""

    classifier: AnyClassifier

    def describe(self) -> list[str]:
        """The formulas, then the classifier."""
        return [
            *super().describe(),
            "A classifier picks the formula from the lags, in tenths of a mm.",
            *self.classifier.describe(RAIN_LAGS, BRANCHES),
        ]

    def branches(self, table: pa.Table) -> NDArray[np.int64]:
        """The branch that the classifier chooses for each row, or −1 where a lag is unknown."""
        lags = np.column_stack([column_view(table, lag) for lag in RAIN_LAGS]).astype(np.float64)
        known, branch = np.isfinite(lags).all(axis=1), np.full(table.num_rows, -1, np.int64)
        branch[known] = self.classifier.predict(lags[known])
        return branch

    @model_validator(mode="after")
    def _classifier_suits(self) -> Self:
        if max(self.classifier.classes) >= len(BRANCHES):
            raise ValueError("the classifier's classes must be 0, 1 or 2")
        if not self.classifier.takes(len(RAIN_LAGS)):
            raise ValueError(f"the classifier must read the {len(RAIN_LAGS)} lags")
        return self
