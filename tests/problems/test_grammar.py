"""The language of the rainfall formulas (section 3.3 of the DGP paper)."""

import numpy as np
import pytest

from evoray.engine import InputError
from evoray.problems.rainfall.dgp import DGP
from evoray.problems.rainfall.gp import RainGP
from evoray.studies import run
from evoray.weather import RAIN_LAGS
from tests.problems.specimens import (
    STATION,
    TEST,
    constant,
    make_problem,
    one,
    random_population,
    table_of,
    unpacked,
)

FUNCTIONS = {"add", "sub", "mul", "div", "pow", "sqrt", "log"}


def places(tree):
    """Each node with its parent's name and which argument it is."""
    slots = [("root", 0)]
    for node in tree:
        yield node, *slots.pop()
        slots += [(node.name, k) for k in reversed(range(node.arity))]


@pytest.mark.parametrize("kind", [DGP, RainGP])
@pytest.mark.parametrize("subtree_share", [0, 1])
def test_random_and_bred_trees_keep_the_rules(kind, subtree_share):
    problem = make_problem(kind, tournament=1, subtree_share=subtree_share)
    breeder, rng = problem.make_breeder(), np.random.default_rng(0)
    first = last = random_population(problem, 300)
    for _ in range(5):
        last = breeder.offspring(last, problem.evaluate(last), 300, rng)
    trees = [t for each in unpacked(problem, first) + unpacked(problem, last) for t in each.trees]

    seen = {"constant": set(), "exponent": set(), "lag": set(), "function": set()}
    for node, parent, argument in (place for tree in trees for place in places(tree)):
        assert (node.name == "exponent") == ((parent, argument) == ("pow", 1))
        assert node.name != "constant" or argument == 1
        if node.arity:
            seen["function"].add(node.name)
        else:
            seen[node.name if node.name in seen else "lag"].add(node.value)

    assert max(tree.height for tree in trees) == 8
    assert (seen["function"], seen["lag"]) == (FUNCTIONS, set(RAIN_LAGS))
    assert seen["exponent"] == set(np.arange(-4, 4.25, 0.25).tolist()) - {0}
    ranges = problem.settings.negative_constants, problem.settings.positive_constants
    inside = [sum(low <= value <= high for value in seen["constant"]) for low, high in ranges]
    assert sum(inside) == len(seen["constant"])
    assert inside[0] / sum(inside) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    "tree",
    [
        [("constant", 3.0)],
        ["add", ("constant", 3.0), "r_t1"],
        ["sqrt", ("constant", 3.0)],
        ["pow", "r_t1", "r_t2"],
        ["pow", "r_t1", ("constant", 2.0)],
        ["mul", "r_t1", ("exponent", 2.0)],
    ],
)
def test_an_ill_typed_tree_is_refused(tree):
    with pytest.raises(InputError, match=r"node \d"):
        one(make_problem(RainGP), [tree])


@pytest.mark.parametrize(
    ("tree", "value"),
    [
        (["div", *constant(7), *constant(0)], 1),
        (["sqrt", *constant(-9)], 3),
        (["log", *constant(-np.e)], 1),
        (["log", *constant(0)], 0),
        (["pow", *constant(16), ("exponent", 1.75)], 128),
        (["pow", *constant(-3), ("exponent", 1.75)], 9),
        (["pow", *constant(-3), ("exponent", 2.5)], 9),
        (["pow", *constant(-3), ("exponent", 0.25)], 1),
        (constant(-5), 0),
    ],
)
def test_protected_functions_and_the_floor(tree, value):
    problem = make_problem(RainGP, table_of([value]))
    assert problem.evaluate(one(problem, [tree])).fitness[0] == pytest.approx(0, abs=1e-5)


def test_a_falling_range_of_constants_is_refused():
    with pytest.raises(InputError, match="positive_constants"):
        run("dgp", STATION, test=TEST, settings={"positive_constants": (400, 200)})
