"""The compiled parts, against NumPy, SciPy and finite differences."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from evoray.engine import InputError, Population, Scores
from evoray.engine.settings import choose_settings
from evoray.operators.trees.space import TreeSpace
from evoray.problems.regression import RegressionSettings
from evoray.problems.regression.breeder import ranking
from evoray.problems.regression.derivatives import WIDTH, backward, forward, lay_out, make_tape
from evoray.problems.regression.edits import Arithmetic, edit_trees
from evoray.problems.regression.expression import constants_of, evaluate, with_constants
from evoray.problems.regression.tuning import Tuner
from evoray.problems.regression.units import Unit
from tests.problems.regression.trees import expressions, problem_on, random_trees, tree


def noisy(rows):
    rng = np.random.default_rng(rows)
    a, b = rng.uniform(0.5, 3, (2, rows))
    return {"a": a, "b": b, "y": 2 * np.exp(-0.7 * a) + np.sin(1.4 * b) + rng.normal(0, 0.05, rows)}


@pytest.mark.parametrize("rows", [5, 100, 256, 777])
@pytest.mark.parametrize("scaling", [True, False])
def test_the_error_is_that_of_least_squares(rows, scaling):
    data = noisy(rows)
    problem = problem_on(data, scaling=scaling, parsimony=0.01, max_initial_depth=3)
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


def test_the_tape_has_the_kernels_outputs_and_the_true_derivatives():
    data = {name: v.astype(np.float32).astype(float) for name, v in noisy(WIDTH).items()}
    problem = problem_on(data, max_initial_depth=3, constant_chance=0.5)
    trees, tape = random_trees(problem, 300), make_tape(50)
    context, outputs = problem.evaluator.context(trees), problem.evaluator.outputs(trees)
    block = np.array([data["a"], data["b"], np.ones(WIDTH)], np.float32)

    def at(address):
        home = block if 0 <= address - block.ctypes.data < block.nbytes else tape.blocks
        return home.ravel()[(address - home.ctypes.data) // 4 :][:WIDTH]

    agreed = []
    for k, expression in enumerate(expressions(problem, trees)):
        symbols, values = trees.symbols[trees.nodes(k, 0)], trees.values[trees.nodes(k, 0)].copy()
        count = lay_out.py_func(tape, context, symbols)
        forward(tape, context.column, symbols, values, block.ctypes.data)
        np.testing.assert_array_equal(at(tape.output[0]), outputs[k])
        backward(tape, len(symbols), block[2].ctypes.data)
        constants = constants_of(expression)
        for node in tape.constants[:count]:
            nudge = 1e-6 * (np.array(constants) == values[node])
            up, down = (
                evaluate(with_constants(expression, iter(constants + by)), data)
                for by in (nudge, -nudge)
            )
            close = np.isclose(at(tape.slope[node]), (up - down) / 2e-6, rtol=1e-3, atol=1e-4)
            agreed.append(close.mean() > 0.9)
    assert len(agreed) > 200
    assert np.mean(agreed) > 0.99


@pytest.mark.parametrize("rows", [50, 300])
@pytest.mark.parametrize("scaling", [True, False])
def test_tuning_reaches_scipys_optimum(rows, scaling):
    data = noisy(rows)
    problem = problem_on(data, scaling=scaling)
    start = tree(problem, "add", "mul", 1, "exp", "mul", -1, "a", "sin", "mul", 1.2, "b")

    def misses(p):
        output = p[0] * np.exp(p[1] * data["a"]) + np.sin(p[2] * data["b"])
        return (p[3] * output + p[4] if scaling else output) - data["y"]

    best = least_squares(misses, [1, -1, 1.2, 1, 0][: 5 if scaling else 3])
    tuned = Tuner(problem._fitness, scaling, 50).tune(start, np.array([1]), rows, steps=30)
    assert tuned.values[tuned.values != 0] == pytest.approx(best.x[:3], rel=0.02)
    error = problem.evaluate(tuned).details[0, 0] * data["y"].std()
    assert error == pytest.approx(np.sqrt(np.mean(best.fun**2)), rel=1e-3)


def scipys_error(expression, tunable, data):
    """The relative error of a scaled tree once SciPy has fitted the constants in `tunable`."""
    constants, target = np.array(constants_of(expression)), data["y"] - data["y"].mean()
    free = np.isin(constants, tunable)

    def misses(values):
        constants[free] = values
        output = evaluate(with_constants(expression, iter(constants.tolist())), data)
        if not 1e-9 < output.std() < np.inf:
            return target
        return np.polyval(np.polyfit(output, target, 1), output) - target

    with np.errstate(all="ignore"):
        best = least_squares(misses, constants[free], max_nfev=30)
    return np.sqrt(np.mean(best.fun**2)) / target.std()


def test_tuning_harms_no_tree_and_helps_most_that_scipy_helps():
    problem = problem_on(data := noisy(200))
    trees, tuner = random_trees(problem, 400), Tuner(problem._fitness, True, 50)
    tuned = tuner.tune(trees, np.zeros(400, np.int64), 200, steps=4)
    before, after = (problem.evaluate(each).details[:, 0] for each in (trees, tuned))
    assert np.isfinite(tuned.values).all()
    assert (after <= before * (1 + 1e-4)).all()
    helped = []
    for k, expression in enumerate(expressions(problem, trees)):
        values = trees.values[trees.nodes(k, 0)]
        if values.any() and scipys_error(expression, values, data) < 0.95 * before[k]:
            helped.append(after[k] < 0.95 * before[k])
    assert len(helped) > 20
    assert np.mean(helped) > 0.75

    starts = np.arange(400) % 2 - 1
    left = np.flatnonzero(starts < 0)
    assert tuner.tune(trees, starts, 200, steps=4).take(left) == trees.take(left)


@pytest.mark.parametrize("functions", ["add,mul,sin", "sin", "div"])
def test_edits_keep_to_the_grammar_and_its_limits(functions):
    problem = problem_on(noisy(20), functions=functions, max_size=9, max_depth=3)
    space, rng = TreeSpace(problem.genome, problem.settings), np.random.default_rng(0)
    trees, changes = random_trees(problem, 100), set()
    for _ in range(10):
        edited = edit_trees(space, Arithmetic.of(problem.genome), trees, np.ones(100, bool), rng)
        changes |= set(np.sign(edited.sizes() - trees.sizes()))
        trees = edited
        assert problem.genome.is_valid(trees)
        assert trees.sizes().max() <= 9
        assert max(problem.genome.to_deap(trees, k).trees[0].height for k in range(100)) <= 3
    assert changes >= {-1, 1}


def test_copies_rank_last():
    errors = np.array([[0.5], [0.3], [0.3], [np.inf], [0.4]])
    assert ranking(Scores(np.array([0.5, 0.32, 0.31, np.inf, 0.4]), errors)).tolist() == [
        *(2, 4, 0, 1, 3)
    ]


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([1, 2, 5], Unit(0, 1)),
        ([0, 0, 0], Unit(0, 1)),
        ([1990, 2003, 2020], Unit(2000, 1)),
        ([2e-19, 3e-19, 7e-19], Unit(0, 1e-19)),
        ([1.7e9, 1.7e9 + 300, 1.7e9 + 800], Unit(1.7e9 + 400, 100)),
    ],
)
def test_units_are_round_and_only_where_needed(values, unit):
    assert Unit.round_for(np.array(values, float)) == unit


def test_functions_are_checked_and_put_in_order():
    def chosen(functions):
        return choose_settings(RegressionSettings, {}, None, {"functions": functions}).functions

    assert chosen("sin, add,add") == chosen(["add", "sin"]) == ("add", "sin")
    with pytest.raises(InputError, match=r"no function 'sine'\. Did you mean 'sin'"):
        chosen("add,sine")
    with pytest.raises(InputError, match="Choose from: add"):
        chosen([])
