"""RIPPER finds planted rules, and its parts equal plain references."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoray.baselines.classifiers import ClassifierSettings, fit_classifier
from evoray.baselines.classifiers.ripper import Examples, exception_bits, rule_bits


def ripper(rows, labels, prune=True, **more):
    return fit_classifier("ripper", rows, labels, ClassifierSettings(ripper_prune=prune, **more))


def planted(count, seed, noise=0.0):
    rng = np.random.default_rng(seed)
    rows = rng.integers(10, size=(count, 6)).astype(float)
    a, b, c, d = rows.T[:4]
    labels = np.where((a >= 7) & (b <= 3), 2, np.where((c <= 1) | ((d >= 6) & (a <= 4)), 0, 1))
    return rows, np.where(rng.random(count) < noise, rng.integers(3, size=count), labels)


def as_sets(found):
    return [{frozenset(rule) for rule in rules} for rules in found.rules]


PLANTED = [
    {frozenset({(0, ">=", 7), (1, "<=", 3)})},
    {frozenset({(2, "<=", 1)}), frozenset({(3, ">=", 6), (0, "<=", 4)})},
]


@pytest.mark.parametrize(("prune", "noise"), [(False, 0), (True, 0), (True, 0.15)])
def test_planted_rules_are_recovered_from_the_rarest_class_on(prune, noise):
    found, (unseen, labels) = ripper(*planted(3000, 1, noise), prune), planted(1000, 2)
    assert found.classes == (2, 0, 1) and as_sets(found) == PLANTED
    assert found.predict(unseen).tolist() == labels.tolist()


@pytest.mark.full
def test_pruning_and_then_optimising_come_nearer_to_the_truth_under_noise():
    unseen, labels = planted(4000, 99)

    def errors(**settings):
        fits = (ripper(*planted(600, seed, 0.3), **settings) for seed in range(12))
        return np.mean([fit.predict(unseen) != labels for fit in fits])

    assert errors(prune=False) > errors(ripper_passes=0) > errors(ripper_passes=2)


@pytest.mark.parametrize("seed", range(2))
def test_description_length_keeps_out_unpruned_rules_of_chance(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    noise = rng.random((1000, 5)), rng.choice(3, 1000, p=[0.15, 0.6, 0.25])
    assert ripper(*noise, prune=False).rules == ((), ())
    monkeypatch.setattr("evoray.baselines.classifiers.ripper.rule_bits", lambda *_: 0.0)
    assert any(ripper(*noise, prune=False).rules)


def test_rules_are_described_in_their_order():
    lines = ripper(*planted(3000, 1)).describe("abcdef", ["low", "medium", "high"])
    assert lines[1] == "high if a >= 7 and b <= 3" and lines[-1] == "medium otherwise"
    assert "low if c <= 1" in lines[2:4]


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_each_condition_has_the_most_gain_of_all_that_cover_enough(seed, least):
    rng = np.random.default_rng(seed)
    rows, positive = rng.integers(6, size=(40, 3)).astype(float), rng.random(40) < 0.4
    met = rng.random(40) < 0.8
    examples = Examples(rows, positive, least)

    def gain(condition):
        kept = met & examples.covers((condition,))
        if kept.sum() < least or not positive[kept].any():
            return 0
        return positive[kept].sum() * math.log2(positive[kept].mean() / positive[met].mean())

    every = [(column, op, x) for column in range(3) for op in ("<=", ">=") for x in range(6)]
    for condition in examples.grown((), met):
        assert gain(condition) == pytest.approx(max(map(gain, every))) and gain(condition) > 0
        met = met & examples.covers((condition,))
    assert max(map(gain, every)) < 1e-9


def test_pruning_keeps_the_best_start_of_a_rule():
    # The three starts cover 8 positive and 3 negative rows, then 3 and 0, then 2 and 0.
    rows, positive = np.arange(11.0)[:, None], np.arange(11) < 8
    rule, examples = ((0, "<=", 10), (0, "<=", 2), (0, "<=", 1)), Examples(rows, positive, 1)
    assert examples.pruned(rule, np.ones(11, bool), by_errors=False) == rule[:2]
    assert examples.pruned(rule, np.ones(11, bool), by_errors=True) == rule[:1]


def test_description_lengths_of_small_cases():
    assert rule_bits(2, 8) == pytest.approx((1 + 2 * 2 + 6 * math.log2(4 / 3)) / 2)
    assert exception_bits(5, 10, 0, 0) == 4
    # 4 errors, so the side of 8 expects 2 and has 1. The side of 7 has 3.
    large = 2 + 7 * math.log2(4 / 3)
    small = 3 * math.log2(7 / 3) + 4 * math.log2(7 / 4)
    assert exception_bits(8, 7, 1, 3) == pytest.approx(4 + large + small)
    assert exception_bits(7, 8, 3, 1) == pytest.approx(4 + large + small)
