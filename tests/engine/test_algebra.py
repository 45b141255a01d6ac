"""Simplifying with what is known of the columns."""

import json

import numpy as np
import pytest
import sympy

from evoray.engine.expressions.algebra import Known, mark_positive, simplify
from evoray.engine.expressions.constants import rounded
from evoray.engine.expressions.exact import pruned
from evoray.engine.expressions.expression import evaluate, mark_protected, read_expression
from evoray.problems.regression import Formula
from tests.engine.test_expressions import by_python
from tests.engine.test_intervals import parts_of, random_expression, sampled

RNG = np.random.default_rng(3)
COLUMNS = sampled(RNG, 60) | {"q": RNG.uniform(4, 9, 60), "f": RNG.integers(0, 2, 60) * 1.0}
KNOWN = Known.of(COLUMNS)


def formula(expression):
    simple = simplify(mark_protected(expression, COLUMNS), KNOWN)
    return Formula(mark_positive(mark_protected(simple, COLUMNS), KNOWN), tuple(COLUMNS), 0.0)


def minus(a, b):
    return "add", a, ("mul", -1.0, b)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (("add", ("sqrt", "z"), ("log", "s")), "guarded_log(s) + sqrt(z)"),
        (("log", "z"), "guarded_log(z)"),
        (("sqrt", minus("p", 4.0)), "sqrt(4 - p)"),
        (("sqrt", minus("p", 2.0)), "sqrt(abs(p - 2))"),
        (("add", ("abs", "p"), ("abs", "n"), ("abs", ("mul", -2.0, "s"))), "p - n + 2 * abs(s)"),
        (("mul", ("max", "p", "q"), ("min", "s", ("add", "s", 1.0))), "q * s"),
        (("max", "p", "z"), "max(p, z)"),
        (("if_then_else", ("gt", "n", "s"), "z", "p"), "p"),
        (("mul", ("power", "f", 3), ("sqrt", "f"), "f", "p"), "f * p"),
        (("square", ("add", "f", 2.0)), "5 * f + 4"),
        (("log", ("mul", "p", ("exp", "s"))), "s + log(p)"),
        (("log", ("div", 1.0, ("sqrt", "p"))), "-0.5 * log(p)"),
        (("exp", ("log", "p")), "p"),
        (("sqrt", ("sqrt", ("mul", "p", "q"))), "(p * q)^0.25"),
        (("sin", minus("p", 1.0)), "sin(p - 1)"),
        (
            ("exp", ("add", ("mul", 1.37, ("log", "p")), ("mul", -2.0, ("log", "q")))),
            "p^1.37 / q^2",
        ),
        (("div", ("mul", ("exp", "p"), ("exp", "s")), ("exp", "z")), "exp(p + s - z)"),
        (("mul", ("square", ("sqrt", "z")), ("square", ("sqrt", "s"))), "z * abs(s)"),
        (("mul", "p", ("sqrt", "p")), "p^1.5"),
        (("div", ("sqrt", ("mul", "p", "z", "z")), ("sqrt", "q")), "z * sqrt(p / q)"),
        (("add", ("mul", "p", "q", "s"), ("mul", "p", "q", "z")), "p * q * (s + z)"),
        (("mul", 0.5, minus("p", ("add", "q", 4.0))), "0.5 * (p - q) - 2"),
        (("mul", "s", minus(("log", "p"), ("log", "q"))), "s * log(p / q)"),
        (("mul", 4.0, ("log", ("sqrt", ("sqrt", ("div", "p", "q"))))), "log(p / q)"),
    ],
)
def test_simplified_forms(expression, text):
    assert formula(expression).text() == text
    assert formula(expression).predict(COLUMNS) == pytest.approx(evaluate(expression, COLUMNS))


def test_random_expressions_keep_their_values_and_can_be_stored():
    rng, checked = np.random.default_rng(4), 0
    names = ["add", "sub", "mul", "mul", "div", "sqrt", "log", "exp", "abs", "square", "max", "pow"]
    for _ in range(300):
        expression = random_expression(rng, 4, names)
        if all(np.abs(evaluate(part, COLUMNS)).max() < 1e4 for part in parts_of(expression)):
            model, checked = formula(expression), checked + 1
            expected = pytest.approx(evaluate(expression, COLUMNS), 1e-6, 1e-6)
            assert model.predict(COLUMNS) == expected, expression
            stored = json.loads(json.dumps(model._expression))
            assert read_expression(stored, COLUMNS) == model._expression
    assert checked > 150


def test_a_new_negative_value_meets_the_protected_function_that_guarded_shows():
    root, power = ("sqrt", "p"), ("exp", ("mul", 1.37, ("log", "p")))
    model = formula(("add", root, power, ("log", "p")))
    p, expected = sympy.Symbol("p"), 2 + 4**1.37 + np.log(4)
    assert model.text() == "p^1.37 + log(p) + sqrt(p)"
    assert model.sympy() == p**1.37 + sympy.log(p) + sympy.sqrt(p) and "|" not in model.latex()
    assert model.predict({"p": [4, -4]}) == pytest.approx(expected)
    assert by_python(model.text(guarded=True), {"p": -4.0, "a": 0}) == pytest.approx(expected)
    assert float(model.sympy(guarded=True).subs(p, -4)) == pytest.approx(expected)


def test_the_terms_that_only_patch_an_exact_law_are_pruned():
    law = "div", ("mul", 0.5, "q", ("sin", ("mul", 2.0, "s"))), "p"
    wave = "add", ("sin", ("add", ("mul", 2.000004, "s"), -1e-5)), 4e-6
    patch = "add", ("div", 1.0, "p"), ("div", 2e-6, ("exp", "z"))
    found = "add", ("mul", -2.5e-7, ("add", "z", -2e6), "q", wave, patch), 2e-7
    target = evaluate(law, COLUMNS)
    short = rounded(pruned(found, COLUMNS, target), COLUMNS, 1e-10)
    assert formula(short).text() == "0.5 * q * sin(2 * s) / p"
    assert pruned(found, COLUMNS, target + np.cos(np.arange(60))) == found
    small = "add", "q", ("mul", 1e-6, "p")
    assert pruned(small, COLUMNS, evaluate(small, COLUMNS)) == small
