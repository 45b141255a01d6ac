"""The two rainfall models, a tree and an ordered list of rules, and the parts of both."""

import operator
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, ConfigDict, Field, FiniteFloat, model_validator

from ....weather import RAIN_LAGS, Floats, Period, Station
from ....weather.schema import StrictModel
from ....weather.seasons import added_terms
from ..lag_regression import LagRegression, training_arrays
from .growth import LEAF
from .induction import M5Settings, ModelTree, best_leaves

_DIGITS = 6
# Lags are whole micrometres, so a point halfway between two of them has three decimals.
_THRESHOLD_DECIMALS = 3
_COMPARE = {"<=": operator.le, ">": operator.gt}
_SHOWN = 5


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
        terms = ((weight, lag) for lag, weight in self.weights.items())
        return f"{self.constant}{added_terms(terms, '')}"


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


class M5P(LagRegression):
    """An M5' model tree on the 21 rainfall lags."""

    Settings: ClassVar[type[M5Settings]] = M5Settings
    # Cramer, Kampouridis, Freitas and Alexandridis (SMGP), Table 4.
    presets: ClassVar = {"paper": {"min_rows": 2, "regression_tree": True}}

    nodes: tuple[LagCondition | Leaf, ...]
    """In prefix order: a condition, the subtree of the rows that meet it, then the other one."""

    @model_validator(mode="after")
    def _is_one_tree(self) -> Self:
        unfilled = 1 + np.cumsum([-1 if isinstance(node, Leaf) else 1 for node in self.nodes])
        if not self.nodes or unfilled[-1] or not unfilled[:-1].all():
            raise ValueError("the nodes do not make one whole tree")
        return self

    @classmethod
    def fit(cls, history: Station, train: Period, settings: M5Settings) -> Self:
        """Grow, prune and smooth a tree on the training rows."""
        target, lags, actual = training_arrays(history, train, settings)
        return cls(target=target, nodes=learn_tree(lags, actual, settings))

    def predict(self, lags: Floats) -> Floats:
        """The output of the leaf that each row reaches."""
        output, stack = np.empty(len(lags)), [np.arange(len(lags))]
        for node in self.nodes:
            rows = stack.pop()
            if isinstance(node, Leaf):
                output[rows] = node.predict(lags[rows])
            else:
                stack += reversed(node.divide(lags, rows))
        return output

    def formulas(self) -> list[str]:
        """A rule for each leaf. Every row meets exactly one."""
        return [rule.text() for rule in self._rules()]

    def describe(self) -> list[str]:
        """The largest leaves, and how to read them."""
        rules = sorted(self._rules(), key=lambda rule: -rule.then.rows)
        heading = f"A tree of {len(rules):,} leaves, from the largest:"
        return _excerpt(heading, rules) + super().describe()[len(rules) :]

    def _rules(self) -> list[LeafRule]:
        rules: list[LeafRule] = []
        stack: list[list[LagCondition]] = [[]]
        for node in self.nodes:
            path = stack.pop()
            if isinstance(node, Leaf):
                rules.append(LeafRule.along(path, node))
            else:
                stack += [[*path, node.opposite()], [*path, node]]
        return rules


class M5R(LagRegression):
    """M5Rules on the 21 rainfall lags: each rule is the largest leaf of an M5' tree."""

    Settings: ClassVar[type[M5Settings]] = M5Settings
    # From the same table as M5P's.
    presets: ClassVar = {"paper": {"min_rows": 6, "regression_tree": True, "pruned": False}}

    rules: tuple[LeafRule, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _covers_every_row(self) -> Self:
        if self.rules[-1].when:
            raise ValueError("the last rule must have no conditions")
        return self

    @classmethod
    def fit(cls, history: Station, train: Period, settings: M5Settings) -> Self:
        """Add rules until they cover the training rows."""
        target, lags, actual = training_arrays(history, train, settings)
        return cls(target=target, rules=learn_rules(lags, actual, settings))

    def predict(self, lags: Floats) -> Floats:
        """The output of the first rule that each row meets."""
        output, uncovered = np.empty(len(lags)), np.ones(len(lags), np.bool_)
        for rule in self.rules:
            rows = np.flatnonzero(uncovered)
            for condition in rule.when:
                rows = condition.divide(lags, rows)[0]
            output[rows], uncovered[rows] = rule.then.predict(lags[rows]), False
        return output

    def formulas(self) -> list[str]:
        """The rules in order. The first that a row meets applies."""
        return [rule.text() for rule in self.rules]

    def describe(self) -> list[str]:
        """The first rules, and how to read them."""
        heading = f"{len(self.rules):,} rules, of which the first that holds applies:"
        return _excerpt(heading, list(self.rules)) + super().describe()[len(self.rules) :]


def learn_tree(
    lags: Floats, actual: Floats, settings: M5Settings
) -> tuple[LagCondition | Leaf, ...]:
    """The nodes of `M5P` for these rows."""
    tree = ModelTree.fit(lags, actual, settings)
    leaves = tree.leaves().tolist()
    models = dict(zip(leaves, tree.models(leaves), strict=True))
    nodes: list[LagCondition | Leaf] = []
    stack = [0]
    while stack:
        node = stack.pop()
        left = int(tree.nodes.left[node])
        if left == LEAF:
            nodes.append(Leaf.of(models[node], len(tree.rows(node))))
        else:
            nodes.append(LagCondition.into(tree, left))
            stack += [left + 1, left]
    return tuple(nodes)


def learn_rules(lags: Floats, actual: Floats, settings: M5Settings) -> tuple[LeafRule, ...]:
    """The rules of `M5R` for these rows."""
    return tuple(
        LeafRule.along(
            [LagCondition.into(tree, node) for node in reversed(tree.path(leaf)[:-1])],
            Leaf.of(next(tree.models([leaf])), len(tree.rows(leaf))),
        )
        for tree, leaf in best_leaves(lags, actual, settings)
    )


def _excerpt(heading: str, rules: list[LeafRule]) -> list[str]:
    lines = [f"{rule.text()}  ({rule.then.rows:,} rows)" for rule in rules[:_SHOWN]]
    if len(rules) > _SHOWN:
        lines.append(f"and {len(rules) - _SHOWN:,} more, under `formulas` in model.json")
    return [heading, *lines] if len(rules) > 1 else lines
