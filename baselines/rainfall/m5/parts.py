"""What trees and rules are stored as: tests on the lags, and linear models of them."""

import operator
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, ConfigDict, Field, FiniteFloat

from ....weather import RAIN_LAGS, Floats
from ....weather.schema import StrictModel
from ....weather.seasons import added_terms
from .induction import ModelTree

_DIGITS = 6
# Lags are whole micrometres, so a point halfway between two of them has three decimals.
_THRESHOLD_DECIMALS = 3
_COMPARE = {"<=": operator.le, ">": operator.gt}


def _known(lag: str) -> str:
    if lag not in RAIN_LAGS:
        raise ValueError("not a lag: those are r_t1 to r_t11 and r_y1 to r_y10")
    return lag


Lag = Annotated[str, AfterValidator(_known)]


class LagCondition(NamedTuple):
    """A bound on one lag."""

    lag: Lag
    sign: Literal["<=", ">"]
    threshold: FiniteFloat

    @classmethod
    def into(cls, tree: ModelTree, node: int) -> Self:
        """What a row must meet to pass from a node's parent to that node."""
        parent = tree.nodes.parent[node]
        return cls(
            RAIN_LAGS[tree.nodes.column[parent]],
            "<=" if tree.nodes.left[parent] == node else ">",
            round(float(tree.nodes.threshold[parent]), _THRESHOLD_DECIMALS),
        )

    def divide(self, lags: Floats, rows: NDArray[np.intp]) -> tuple[NDArray[np.intp], ...]:
        """Those of `rows` that meet the condition, and the others."""
        met = _COMPARE[self.sign](lags[rows, RAIN_LAGS.index(self.lag)], self.threshold)
        return rows[met], rows[~met]

    def opposite(self) -> Self:
        """The condition that the other rows meet."""
        return self._replace(sign=">" if self.sign == "<=" else "<=")


class Leaf(StrictModel):
    """A linear model, and the number of training rows that reach it."""

    model_config = ConfigDict(allow_inf_nan=False)

    constant: float
    weights: dict[Lag, float]
    rows: int = Field(ge=1)

    @classmethod
    def of(cls, coefficients: Floats, rows: int) -> Self:
        """Round the coefficients, so that the printed formula is exactly the model."""
        *weights, constant = (float(f"{value:.{_DIGITS}g}") + 0.0 for value in coefficients)
        terms = {lag: weight for lag, weight in zip(RAIN_LAGS, weights, strict=False) if weight}
        return cls(constant=constant, weights=terms, rows=rows)

    def predict(self, lags: Floats) -> Floats:
        """The output for each row."""
        output = np.full(len(lags), self.constant)
        for column, lag in enumerate(RAIN_LAGS):
            if lag in self.weights:
                output += self.weights[lag] * lags[:, column]
        return output

    def formula(self) -> str:
        """The model as text."""
        return f"{self.constant}" + added_terms(
            zip(self.weights.values(), self.weights, strict=True), ""
        )


class LeafRule(StrictModel):
    """A leaf, for the rows that meet every condition."""

    when: tuple[LagCondition, ...]
    then: Leaf

    @classmethod
    def along(cls, path: list[LagCondition], leaf: Leaf) -> Self:
        """The rule of a path from the root, without bounds that a later one tightens."""
        return cls(when=tuple({(each.lag, each.sign): each for each in path}.values()), then=leaf)

    def text(self) -> str:
        """The rule on one line."""
        when = " and ".join(f"{lag} {sign} {threshold}" for lag, sign, threshold in self.when)
        return f"if {when}: {self.then.formula()}" if when else self.then.formula()
