"""RIPPER: repeated incremental pruning to produce error reduction (Cohen 1995)."""

from dataclasses import dataclass

import numpy as np

from ...weather import Floats
from .classifier import Labels
from .description_length import exception_bits, rule_bits
from .rule_growth import Examples
from .rule_list import Conjunction, Flags, RuleList

_SURPLUS_BITS = 64

Rules = list[tuple[Conjunction, Flags]]
"""Each rule with the rows that it covers."""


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
