"""A fitted DGP: its percentiles have become amounts of rain, so it needs no training data."""

from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, Field, field_validator, model_validator

from ....baselines.classifiers import AnyClassifier
from ....storage.arrays import column_view
from ....weather import RAIN_LAGS, Period, Station
from ...forecasting import TENTHS_PER_MM
from ..formulas import RainFormulas
from . import chromosome
from .chromosome import BRANCHES, MONTHS, ORDERS, RULE_GENES, RULES
from .fitness import HIGH, LOW, MEDIUM, percentile


class Bound(BaseModel):
    """A percentile of a training column, and its value there in tenths of a millimetre."""

    share: float = Field(ge=0, le=1)
    tenths_mm: float = Field(ge=0, le=float(np.finfo(np.float32).max))

    @classmethod
    def of(cls, ascending: NDArray[np.float32], share: float) -> Self:
        return cls(share=share, tenths_mm=percentile(ascending, share))

    def __str__(self) -> str:
        return f"{self.tenths_mm / TENTHS_PER_MM:.1f} mm (p{100 * self.share:.0f})"


def true_classes(values: NDArray[np.float32], lower: Bound, upper: Bound) -> NDArray[np.int64]:
    """Low up to `lower`, high from `upper` on, else medium. If both hold, low wins."""
    is_low, is_high = values <= lower.tenths_mm, values >= upper.tenths_mm
    return np.where(is_low, LOW, np.where(is_high, HIGH, MEDIUM))


class Rule(BaseModel):
    """One month's choice of branch, as in equations 4 to 6."""

    predictor: str
    lower: Bound
    upper: Bound
    order: int = Field(ge=1, le=len(ORDERS))

    @classmethod
    def of(cls, genes: NDArray[np.float64], ascending: NDArray[np.float32]) -> Self:
        """The rule that five genes make on the sorted training lags."""
        lag = int(genes[chromosome.PREDICTOR])
        return cls(
            predictor=RAIN_LAGS[lag],
            lower=Bound.of(ascending[lag], genes[chromosome.PRED_LC]),
            upper=Bound.of(ascending[lag], genes[chromosome.PRED_UC]),
            order=int(genes[chromosome.ORDER]),
        )

    def branches(self, predictor: NDArray[np.float32]) -> NDArray[np.int64]:
        """The branch, from 0, for each value of the predictor."""
        order = ORDERS[self.order - 1].astype(np.int64)
        return order[true_classes(predictor, self.lower, self.upper)]

    def __str__(self) -> str:
        low, between, high = (BRANCHES[b] for b in ORDERS[self.order - 1])
        first = f"{low} if {self.predictor} <= {self.lower}"
        return f"{first}, {high} if >= {self.upper}, else {between}"

    @field_validator("predictor")
    @classmethod
    def _is_a_lag(cls, name: str) -> str:
        if name not in RAIN_LAGS:
            raise ValueError(f"{name!r} is not one of the lags")
        return name

    @model_validator(mode="after")
    def _bounds_rise(self) -> Self:
        if self.lower.tenths_mm > self.upper.tenths_mm:
            raise ValueError("the rule's lower bound is above its upper bound")
        return self


class Decomposed(RainFormulas):
    """A formula for each class. `lc` and `uc` define the classes; forecasts ignore them."""

    names = BRANCHES

    lc: Bound
    uc: Bound

    def classes(
        self, station: Station, period: Period
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The chosen branch and the true class of each day whose lags and total are known."""
        table = self.target.lag_matrix(station, period).table
        totals = column_view(table, "target")
        known = ~np.isnan(totals)
        return self.branches(table)[known], true_classes(totals[known], self.lc, self.uc)

    def describe(self) -> list[str]:
        """The formulas, and their classes."""
        return [
            *super().describe(),
            f"b1 is bred for totals up to {self.lc}, b3 from {self.uc} on, and b2 between.",
            "",
        ]


class DGPModel(Decomposed):
    """Three formulas and twelve rules."""

    rules: list[Rule] = Field(min_length=RULES, max_length=RULES)

    @staticmethod
    def decomposition(genes: NDArray[np.float64], ascending: NDArray[np.float32]) -> dict:
        """The fields that the genes give."""
        return {
            "rules": [Rule.of(genes[month * RULE_GENES :], ascending) for month in range(RULES)],
            "lc": Bound.of(ascending[-1], genes[chromosome.LC]),
            "uc": Bound.of(ascending[-1], genes[chromosome.UC]),
        }

    def describe(self) -> list[str]:
        """The formulas, then the rules."""
        return [
            *super().describe(),
            "Rules by month (pN is the Nth percentile of the training years):",
            *(f"{month}  {rule}" for month, rule in zip(MONTHS, self.rules, strict=True)),
        ]

    def branches(self, table: pa.Table) -> NDArray[np.int64]:
        """The branch that each row's monthly rule chooses, or −1 where its predictor is unknown."""
        months, branch = column_view(table, "month"), np.zeros(table.num_rows, np.int64)
        for month, rule in enumerate(self.rules):
            predictor = column_view(table, rule.predictor)[months == month]
            branch[months == month] = np.where(np.isnan(predictor), -1, rule.branches(predictor))
        return branch


class ClassifiedModel(Decomposed):
    """Three formulas, and a classifier of the lags, in tenths of a mm, to pick one (3.4.4)."""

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
