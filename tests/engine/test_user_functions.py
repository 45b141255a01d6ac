"""Users' own functions in finished formulas."""

import pickle

import numpy as np
import pytest
import sympy
from deap import gp

from evoray.engine import Genome
from evoray.engine.expressions.expression import user_functions
from evoray.problems.regression import Formula

DATA = {"a": np.array([-1.0, 0.5, 2.0]), "b": np.array([3.0, 0.0, 1.0])}


def bump(x):
    return 1 / (1 + x * x)


def cube(x):
    return x * x * x


def difference(function):
    """f(a) − 2 × f(b), where the function is called f."""
    pset = gp.PrimitiveSet("main", 2)
    pset.addPrimitive(function, 1, "f")
    [f] = user_functions(Genome({"main": pset}))
    return Formula(("add", (f, "a"), ("mul", -2.0, (f, "b"))), ("a", "b"), 0.0)


@pytest.mark.full
def test_sympy_computes_with_each_formulas_own_function():
    a, b = sympy.symbols("a b")
    for function in (bump, cube):
        exported = difference(function).sympy()
        expected = function(DATA["a"]) - 2 * function(DATA["b"])
        assert sympy.lambdify([a, b], exported)(*DATA.values()) == pytest.approx(expected)
        assert float(exported.subs({a: 2, b: 1})) == pytest.approx(expected[-1])
        assert sympy.simplify(exported.subs(b, a)) == -exported.atoms(sympy.Function).pop().func(a)


@pytest.mark.full
def test_a_formula_is_pickled_after_its_function_has_been_compiled():
    formula = difference(bump)
    expected = formula.predict(DATA)
    copy = pickle.loads(pickle.dumps(formula))  # noqa: S301
    assert copy.text() == "f(a) - 2 * f(b)"
    assert [*copy.predict(DATA)] == [*expected] == [*(bump(DATA["a"]) - 2 * bump(DATA["b"]))]
