"""The fitness, ranking, units and settings of symbolic regression."""

import numpy as np
import pytest

from evoray.engine import InputError, Population, Scores
from evoray.engine.settings import choose_settings
from evoray.problems.regression import RegressionSettings
from evoray.problems.switches.breeder import ranking
from evoray.problems.switches.units import SearchUnit
from tests.problems.regression.trees import noisy, problem_on, random_trees, tree


@pytest.mark.parametrize("rows", [5, 100, 256, 777])
@pytest.mark.parametrize("scaling", [True, False])
def test_the_error_is_that_of_least_squares(rows, scaling):
    data = noisy(rows)
    plain = {"bounded": False, "costs": "", "nesting": ""}
    problem = problem_on(data, scaling=scaling, parsimony=0.01, max_initial_depth=3, **plain)
    trees = random_trees(problem, 100)
    scores, checked = problem.evaluate(trees), 0
    for k, output in enumerate(problem.evaluator.outputs(trees).astype(float)):
        if not np.isfinite(output).all():
            assert scores.fitness[k] == np.inf
        elif output.std() > 1e-3 * np.abs(output).max():
            design = np.column_stack([output / output.std(), np.ones(rows)])
            fitted = design @ np.linalg.lstsq(design, data["y"])[0] if scaling else output
            error = np.sqrt(np.mean((fitted - data["y"]) ** 2)) / data["y"].std()
            assert scores.fitness[k] == pytest.approx(error * (1 + 0.01 * trees.sizes()[k]), 1e-5)
            checked += 1
    assert checked > 50


def test_rounding_noise_and_overflow_explain_nothing():
    problem = problem_on(noisy(100), parsimony=0)
    flat = tree(problem, "add", 1e6, "a")
    overflowing = tree(problem, "exp", "mul", 200, "a")
    scores = problem.evaluate(Population.join([flat, overflowing]))
    assert scores.fitness.tolist() == pytest.approx([1, np.inf])


def test_duplicates_rank_last():
    errors = np.array([[0.5], [0.3], [0.3], [np.inf], [0.4]])
    assert ranking(Scores(np.array([0.5, 0.32, 0.31, np.inf, 0.4])), errors[:, 0]).tolist() == [
        *(2, 4, 0, 1, 3)
    ]


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([1, 2, 5], SearchUnit(0, 1)),
        ([0, 0, 0], SearchUnit(0, 1)),
        ([1990, 2003, 2020], SearchUnit(2000, 1)),
        ([2e-19, 3e-19, 7e-19], SearchUnit(0, 1e-19)),
        ([1.7e9, 1.7e9 + 300, 1.7e9 + 800], SearchUnit(1.7e9 + 400, 100)),
    ],
)
def test_units_are_round_and_only_where_needed(values, unit):
    assert SearchUnit.round_for(np.array(values, float)) == unit


def test_functions_are_checked_and_put_in_order():
    def chosen(functions):
        return choose_settings(RegressionSettings, {}, None, {"functions": functions}).functions

    assert chosen("sin, add,add") == chosen(["add", "sin"]) == ("add", "sin")
    with pytest.raises(InputError, match=r"'sine'.*'sin'"):
        chosen("add,sine")
    with pytest.raises(InputError, match="add, cos, div"):
        chosen([])
