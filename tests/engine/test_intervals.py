"""Interval arithmetic, against the values of expressions at sampled points."""

import math

import numpy as np
import pytest

from evoray.engine.expressions.expression import evaluate
from evoray.engine.expressions.intervals import (
    ANY,
    RULES,
    bounds,
    may_be_infinite,
    range_of,
    ranges_of,
)
from evoray.engine.primitives import PRIMITIVES

RANGES = {"p": (0.5, 3.0), "z": (0.0, 2.0), "s": (-2.0, 1.0), "n": (-7.0, -4.0)}


def random_expression(rng, depth, names=tuple(PRIMITIVES)):
    if not depth or rng.random() < 0.15:
        leaves = [*RANGES, *RANGES, 0.0, 1.0, -1.0, 2.0, 0.5, -2.25]
        return leaves[rng.integers(len(leaves))]
    if rng.random() < 0.1:
        return "power", random_expression(rng, depth - 1, names), int(rng.integers(2, 5))
    name = names[rng.integers(len(names))]
    return name, *(random_expression(rng, depth - 1, names) for _ in range(PRIMITIVES[name].arity))


def sampled(rng, rows=200):
    """Points inside the ranges, many of them at an end or at 0."""
    spread = {
        name: rng.uniform(low - 0.5, high + 0.5, rows) for name, (low, high) in RANGES.items()
    }
    return {k: np.clip(v * (rng.random(rows) > 0.1), *RANGES[k]) for k, v in spread.items()}


def parts_of(node):
    return [node, *(p for a in node[1:] for p in parts_of(a))] if type(node) is tuple else []


def test_every_value_is_within_the_bounds():
    rng, bounded = np.random.default_rng(1), 0
    columns = sampled(rng)
    assert ranges_of(columns) == RANGES and set(RULES) == set(PRIMITIVES)
    for _ in range(800):
        expression = random_expression(rng, 3)
        (low, high), values = range_of(expression, RANGES), evaluate(expression, columns)
        if not may_be_infinite(expression, RANGES):
            bounded += 1
            assert np.isfinite([low, high, *values]).all(), expression
        if all(np.isfinite(evaluate(part, columns)).all() for part in parts_of(expression)):
            slack = 1e-6 * (1 + np.abs(values))  # a power of two constants is in float32
            assert np.all((low - slack <= values) & (values <= high + slack)), expression
    assert bounded > 500


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (("mul", "s", 3.0, "s"), (0, 12)),
        (("square", "s"), (0, 4)),
        (("power", "s", 3), (-8, 1)),
        (("pow", "n", 2.25), (16, 49)),
        (("sin", "p"), (math.sin(3), 1)),
        (("cos", "n"), (math.cos(4), 1)),
        (("sqrt", ("centred", "p", 4.5)), (math.sqrt(1.5), 2)),
        (("if_then_else", ("lt", "n", "s"), "p", "n"), (0.5, 3)),
        (("sin", ("user:f", "p")), (-1, 1)),
    ],
)
def test_bounds_are_tight_on_one_column(expression, expected):
    assert range_of(expression, RANGES) == pytest.approx(expected)
    assert not may_be_infinite(expression, RANGES)


def test_poles_and_overflow_are_found_wherever_they_stand():
    for part in [("div", 1.0, "s"), ("log", "z"), ("pow", "z", -0.5), ("exp", ("power", "n", 4))]:
        assert may_be_infinite(("tanh", part), RANGES)
    assert not may_be_infinite(("div", 1.0, ("add", ("mul", "s", "s"), 0.1)), RANGES)
    assert range_of(("user:f", "p"), RANGES) == range_of("other", RANGES) == ANY


@pytest.mark.full
def test_the_rules_compile_to_the_same():
    import numba

    fast, rng = numba.njit(error_model="numpy")(bounds), np.random.default_rng(2)
    with np.errstate(all="ignore"):
        for ends in rng.choice([-3.0, -1, -0.25, 0, 0.5, 2, 900], (100, 2, 2)):
            given = np.sort(ends).ravel().tolist()
            for rule in set(RULES.values()):
                assert fast(rule, *given) == pytest.approx(bounds(rule, *given))
