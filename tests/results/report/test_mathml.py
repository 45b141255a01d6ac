"""The mathematics that is shown, read as a person would, gives what the primitives give."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from evoray.engine import Genome, primitives
from evoray.engine.expressions.notation import formula
from evoray.problems.tabular import primitive_set
from evoray.results.report.html.mathml import typeset

VALUES = {"r_t1": -2.5, "y12": 0.0, "rain": 1.75}
UNARY, BINARY = ("sqrt", "log", "sin", "neg"), ("add", "sub", "mul", "div")
GENOME = Genome(
    {"f": primitive_set(list(VALUES), [getattr(primitives, name) for name in UNARY + BINARY])}
)
TREES = st.recursive(
    st.sampled_from([*VALUES, ["constant", -0.75], ["constant", 2e-07], ["constant", 3.0]]),
    lambda inner: (
        st.tuples(st.sampled_from(UNARY), inner) | st.tuples(st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=30,
)


def tokens(tree):
    return (
        [tree[0], *(t for part in tree[1:] for t in tokens(part))]
        if type(tree) is tuple
        else [tree]
    )


def computed(tree):
    if type(tree) is tuple:
        return float(getattr(primitives, tree[0])(*(np.float64(computed(a)) for a in tree[1:])))
    return VALUES[tree] if isinstance(tree, str) else tree[1]


def name_of(element):
    return "".join(element.itertext())


def value_of(elements, known):
    """A row, by the usual precedence. The values at 0 are taken from the legend."""
    elements = list(elements)
    if elements[0].get("fence"):
        inside = value_of(elements[1:-1], known)
        return abs(inside) if elements[0].text == "|" else inside
    for signs in ("+−", "·×"):
        cuts = [k for k, each in enumerate(elements) if each.tag == "mo" and each.text in signs]
        if cuts:
            k = cuts[-1]
            a, b = value_of(elements[:k], known) if k else 0, value_of(elements[k + 1 :], known)
            return {"+": a + b, "−": a - b}.get(elements[k].text, a * b)
    first, *rest = elements
    if rest:
        x = value_of(rest, known)
        return math.sin(x) if first.text == "sin" else math.log(x) if x else 0
    if first.tag in ("mfrac", "msup"):
        a, b = (value_of([part], known) for part in first)
        return a**b if first.tag == "msup" else a / b if b else 1
    if first.tag in ("mrow", "msqrt"):
        return math.sqrt(value_of(first, known)) if first.tag == "msqrt" else value_of(first, known)
    return float(first.text.replace("−", "-")) if first.tag == "mn" else known[name_of(first)]


def read(lines):
    known = {name.replace("_", ""): value for name, value in VALUES.items()}
    for line in reversed(lines):
        name, _, *right = ElementTree.fromstring(f"<math>{line}</math>")
        known[name_of(name)] = value_of(right, known)
    return known["f"]


@settings(max_examples=150)
@given(st.tuples(st.sampled_from(BINARY), TREES, TREES))
def test_a_formula_keeps_its_value(tree):
    assume(abs(computed(tree)) < 1e6)
    text = formula(GENOME, GENOME.from_tokens([[tokens(tree)]], [[]]), 0)
    assert read(typeset("f", text, protected=True)) == pytest.approx(computed(tree), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "value"),
    [("(r_t1 - rain)^2", 18.0625), ("rain^(-2)", 1 / 1.75**2), ("guarded_div(rain, y12)", 1)],
)
def test_powers_and_guards(text, value):
    assert read(typeset("f", text, protected=True)) == pytest.approx(value)


def test_a_wide_formula_is_cut_into_named_lines():
    lines = typeset("f", " + ".join(["sqrt(r_t1) / rain"] * 60), protected=True)
    assert len(lines) > 5 and read(lines) == pytest.approx(60 * 2.5**0.5 / 1.75)


def test_a_plugins_own_function_keeps_its_name():
    [line] = typeset("f", "sqrt(x)", protected=True, library=False)
    assert ">sqrt</mi>" in line and "|" not in line


@pytest.mark.parametrize(
    "text",
    ["sqrt(" * 900 + "x" + ")" * 900, "x + " * 10**5 + "x", "-" * 5000 + "x", "a <b>", "()", "`a"],
    ids=range(6),
)
def test_what_is_too_large_or_no_formula_stays_text(text):
    assert typeset("f", text, protected=True) == []


def test_a_columns_name_stays_text():
    [line] = typeset("f", "2 * `</math><b>a``b`", protected=True)
    assert ElementTree.fromstring(f"<math>{line}</math>").find("mtext").text == "</math><b>a`b"


def test_bars_stand_only_around_what_may_be_negative():
    def bars(text, **options):
        return typeset("f", text, **options)[0].count("|") // 2

    assert bars("log(rain + sqrt(2 * rain))", protected=True, positive=["rain"]) == 0
    assert bars("log(rain + sqrt(r_t1)) + sqrt(rain - 1)", protected=True, positive=["rain"]) == 2
    assert bars("sqrt(a) + log(abs(b)) + guarded_log(c)", protected=False) == 2
