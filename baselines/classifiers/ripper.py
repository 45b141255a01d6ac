"""RIPPER: repeated incremental pruning to produce error reduction (Cohen 1995).

Description lengths are in bits, after Quinlan (1995).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeInt, model_validator

from ...weather import Floats
from ..learners.scaling import Number
from .classifier import Classifier, Labels

_NO_GAIN = 1e-9
_SURPLUS_BITS = 64
_REDUNDANCY = 0.5

Flags = NDArray[np.bool_]

Condition = tuple[NonNegativeInt, Literal["<=", ">="], Number]
"""A column, a comparison and a bound."""

Conjunction = tuple[Condition, ...]
Rules = list[tuple[Conjunction, Flags]]
"""Each rule with the rows that it covers."""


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


class Examples:
    """Rows of which some are `positive`. `conditions` counts the tests that they allow."""

    def __init__(self, rows: Floats, positive: Flags, min_rows: float) -> None:
        self.rows, self.positive, self._min_rows = np.asfortranarray(rows), positive, min_rows
        self._orders = np.argsort(self.rows.T, axis=1, kind="stable")
        steps = np.diff(np.sort(self.rows.T, axis=1), axis=1)
        self.conditions = 2 * (int(np.count_nonzero(steps)) + rows.shape[1])
        self._logs = np.log2(np.arange(len(rows) + 1).clip(min=1))

    def covers(self, rule: Conjunction) -> Flags:
        """The rows that a rule covers."""
        return covers(rule, self.rows)

    def grown(self, rule: Conjunction, among: Flags) -> Conjunction:
        """Add the condition with the most information gain, until no negative row is covered."""
        orders, met = self._orders, among & self.covers(rule)
        while (met & self.positive).any() and (met & ~self.positive).any():
            orders = orders[met[orders]].reshape(len(orders), -1)
            if (condition := self._best_condition(orders)) is None:
                break
            rule, met = (*rule, condition), met & self.covers((condition,))
        return rule

    def pruned(self, rule: Conjunction, among: Flags, *, by_errors: bool) -> Conjunction:
        """The best prefix of a rule, and among equals the shortest.

        If it covers p positive and n negative rows, it has the highest (p − n) ÷ (p + n), or with
        `by_errors` the highest p − n.
        """
        values, met = [], among
        for condition in rule:
            met = met & self.covers((condition,))
            covered, positives = np.count_nonzero(met), np.count_nonzero(met & self.positive)
            values.append((2 * positives - covered) / (1 if by_errors else max(covered, 1)))
        return rule[: int(np.argmax(values)) + 1] if rule else rule

    def _best_condition(self, orders: NDArray[np.int64]) -> Condition | None:
        """`orders` holds the covered rows, sorted by each column. A cut follows each position."""
        values = np.take_along_axis(self.rows.T, orders, axis=1)
        running, total, logs = self.positive[orders].cumsum(axis=1), orders.shape[1], self._logs
        positives, sizes, below = running[0, -1], np.arange(1, total), running[:, :-1]
        before, apart = logs[positives] - logs[total], values[:, 1:] > values[:, :-1]
        gains = np.array(
            [
                hits * (logs[hits] - (logs[size] + before)) * (apart & (size >= self._min_rows))
                for hits, size in ((below, sizes), (positives - below, total - sizes))
            ]
        )
        above, column, cut = map(int, np.unravel_index(gains.argmax(), gains.shape))
        if gains[above, column, cut] < _NO_GAIN:
            return None
        return column, ">=" if above else "<=", float(values[column, cut + above])


@dataclass(frozen=True)
class Ripper:
    """Without `folds`, rules grow on all rows and are neither pruned nor optimised."""

    min_rows: float
    folds: int | None
    passes: int
    rng: np.random.Generator

    def fit(self, rows: Floats, labels: Labels) -> RuleList:
        """Separate each class from the commoner ones, from the rarest on."""
        classes, counts = np.unique(labels, return_counts=True)
        classes, found = classes[np.argsort(counts, kind="stable")].tolist(), []
        for label in classes[:-1]:
            examples = Examples(rows, labels == label, self.min_rows)
            rules = self._completed(examples, [])
            for _ in range(self.passes if self.folds else 0):
                rules = self._completed(examples, self._optimised(examples, rules))
            found.append(tuple(rule for rule, _ in rules))
            uncovered = _uncovered(examples, rules) & ~examples.positive
            rows, labels = rows[uncovered], labels[uncovered]
        return RuleList(classes=classes, rules=tuple(found))

    def _completed(self, examples: Examples, rules: Rules) -> Rules:
        """IREP*: add rules for uncovered positive rows, until the description is too long."""
        if not examples.positive.any():
            return rules
        least = _bits(examples, rules)
        while ((uncovered := _uncovered(examples, rules)) & examples.positive).any():
            growing, pruning = self._split(examples, uncovered)
            rule = examples.grown((), growing)
            rule = examples.pruned(rule, pruning, by_errors=False) if self.folds else rule
            if not _mostly_right(examples, rule, uncovered):
                break
            rules = [*rules, (rule, examples.covers(rule))]
            least = min(least, bits := _bits(examples, rules))
            if bits > least + _SURPLUS_BITS:
                break
        return _compressed(examples, rules)[0]

    def _optimised(self, examples: Examples, rules: Rules) -> Rules:
        """Keep each rule, a replacement or a revision, whichever gives the shortest description."""
        for k, (rule, _) in enumerate(rules):
            before, after = rules[:k], rules[k + 1 :]
            # Only on rows that no other rule covers can this one change the list's error.
            uncovered = _uncovered(examples, before + after)
            growing, pruning = self._split(examples, uncovered)
            grown = (examples.grown(start, growing) for start in ((), rule))
            alternatives = (examples.pruned(each, pruning, by_errors=True) for each in grown)
            lists = [
                [*before, (each, examples.covers(each)), *after]
                for each in dict.fromkeys([rule, *alternatives])
                if each == rule or _mostly_right(examples, each, uncovered)
            ]
            rules = min(lists, key=lambda each: _compressed(examples, each)[1])
        return rules

    def _split(self, examples: Examples, among: Flags) -> tuple[Flags, Flags]:
        """Rows to grow on and rows to prune on, with the same share of positive ones."""
        pruning = np.zeros_like(among)
        for side in (examples.positive, ~examples.positive) if self.folds else ():
            shuffled = self.rng.permutation(np.flatnonzero(among & side))
            pruning[shuffled[: len(shuffled) // (self.folds or 1)]] = True
        return among & ~pruning, pruning


def _mostly_right(examples: Examples, rule: Conjunction, among: Flags) -> bool:
    """Whether precision is above 50%. Description length alone would keep some spurious rules."""
    covered = examples.positive[among & examples.covers(rule)]
    return bool(rule) and 2 * int(covered.sum()) > len(covered)


def _uncovered(examples: Examples, rules: Rules) -> Flags:
    uncovered = np.ones_like(examples.positive)
    for _, covered in rules:
        uncovered &= ~covered
    return uncovered


def _bits(examples: Examples, rules: Rules) -> float:
    rule_length = sum(rule_bits(len(rule), examples.conditions) for rule, _ in rules)
    return rule_length + _exception_bits(examples.positive, ~_uncovered(examples, rules))


def _exception_bits(positive: Flags, covered: Flags) -> float:
    inside, hits, positives = (
        int(np.count_nonzero(each)) for each in (covered, covered & positive, positive)
    )
    return exception_bits(inside, len(covered) - inside, inside - hits, positives - hits)


def _compressed(examples: Examples, rules: Rules) -> tuple[Rules, float]:
    """From the last on, drop each rule that lengthens the description. Also gives its length."""
    positive, kept, rule_length = examples.positive, [], 0.0
    counts = sum((covered for _, covered in rules), np.zeros(len(positive), np.int32))
    exceptions = _exception_bits(positive, counts > 0)
    for rule, covered in reversed(rules):
        own = rule_bits(len(rule), examples.conditions)
        without = _exception_bits(positive, counts > covered)
        if without < exceptions + own:
            counts, exceptions = counts - covered, without
        else:
            kept, rule_length = [(rule, covered), *kept], rule_length + own
    return kept, rule_length + exceptions


def rule_bits(conditions: int, possible: int) -> float:
    """The bits that encode a rule's conditions, halved to allow for redundancy."""
    count = math.log2(conditions) + (2 * math.log2(math.log2(conditions)) if conditions > 2 else 0)
    return _REDUNDANCY * (count + _subset_bits(possible, conditions, conditions / possible))


def exception_bits(covered: int, uncovered: int, false_in: int, false_out: int) -> float:
    """The bits that encode the false positives and the false negatives.

    The larger side is coded as if it had half of the errors, which penalises lopsided ones.
    """
    sides = (covered, false_in), (uncovered, false_out)
    (large, in_large), (small, in_small) = sides if covered >= uncovered else sides[::-1]
    return (
        math.log2(covered + uncovered + 1)
        + _subset_bits(large, in_large, (false_in + false_out) / (2 * large))
        + _subset_bits(small, in_small, in_small / max(small, 1))
    )


def _subset_bits(size: int, chosen: int, probability: float) -> float:
    parts = (chosen, probability), (size - chosen, 1 - probability)
    return -sum(count * math.log2(share) for count, share in parts if count > 0)
