"""An ordered list of rules, as RIPPER learns them."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeInt, model_validator

from ...weather import Floats
from ..learners.scaling import Number
from .classifier import Classifier, Labels

Flags = NDArray[np.bool_]

Condition = tuple[NonNegativeInt, Literal["<=", ">="], Number]
"""A column, a comparison and a bound."""

Conjunction = tuple[Condition, ...]


def covers(rule: Conjunction, rows: Floats) -> Flags:
    """The rows that meet all of a rule's conditions."""
    met = np.ones(len(rows), np.bool_)
    for column, comparison, bound in rule:
        met &= rows[:, column] <= bound if comparison == "<=" else rows[:, column] >= bound
    return met


class RuleList(Classifier):
    """The first class with a rule that covers a row takes it. The last takes what is left."""

    kind: Literal["ripper"] = "ripper"
    rules: tuple[tuple[Conjunction, ...], ...]

    def takes(self, width: int) -> bool:
        return all(column < width for rules in self.rules for rule in rules for column, *_ in rule)

    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        lines = [
            f"{labels[label]} if " + " and ".join(f"{columns[c]} {op} {x:g}" for c, op, x in rule)
            for label, rules in zip(self.classes, self.rules, strict=False)
            for rule in rules
        ]
        last = f"{labels[self.classes[-1]]} {'otherwise' if lines else 'always'}"
        return ["RIPPER's rules, of which the first that holds applies:", *lines, last]

    def _choose(self, rows: Floats) -> Labels:
        chosen = np.full(len(rows), len(self.rules), np.int64)
        for k in reversed(range(len(self.rules))):
            for rule in self.rules[k]:
                chosen[covers(rule, rows)] = k
        return chosen

    @model_validator(mode="after")
    def _the_last_class_has_no_rules(self) -> Self:
        if len(self.rules) != len(self.classes) - 1:
            raise ValueError("there must be a list of rules for each class but the last")
        return self
