"""Poles, costs, nesting, linear models and leave-one-out errors, against worked cases and NumPy."""

from typing import ClassVar

import numpy as np
import pyarrow as pa
import pytest
from scipy.optimize import minimize

from evoray import studies
from evoray.engine import Archive, InputError, Scores
from evoray.engine import primitives as p
from evoray.problems import SWITCHES_ON, TableProblem
from evoray.problems.switches.structure import POLE_FACTOR
from evoray.runtime.progress import warn_once

RNG = np.random.default_rng(0)
A, B, NOISE = RNG.uniform(1, 2, 60), RNG.uniform(-1, 1, 60), RNG.normal(0, 0.1, 60)
DATA = {"a": A, "b": B, "y": 2 * A - B + NOISE}


def own(a):
    return a * a + 1


class Mine(TableProblem):
    target = "y"
    functions = (p.add, p.sub, p.mul, p.div, p.exp, p.log, p.sin, p.cos)
    presets: ClassVar = {"on": {**SWITCHES_ON, "generations": 60}}


class Own(Mine):
    functions = (p.add, p.div, own)


def made(trees, data=DATA, kind=Mine, **settings):
    problem = kind(kind.Settings(**settings), pa.table(data))
    words = [[w if w.isidentifier() else ("constant", float(w)) for w in t.split()] for t in trees]
    return problem, problem.genome.from_tokens([[each] for each in words], [[]] * len(trees))


def finished(trees, data=DATA, **settings):
    """The front and the model that these trees give."""
    problem, found = made(trees, data, scaling=True, simplify=True, **settings)
    archive = Archive(found, Scores(np.ones(len(found))))
    front, chosen = problem._evoray_switches.front(problem.solution(archive))
    return front, front[chosen]


def raised_by(tree, kind=Mine, **settings):
    """The factor between a tree's fitness and its error."""
    problem, one = made([tree], kind=kind, **settings)
    scores = problem.evaluate(one)
    return scores.fitness[0] / scores.details[0, 0]


@pytest.mark.parametrize(
    ("tree", "has_pole"),
    [
        ("div b a", False),
        ("div a b", True),
        ("log b", True),
        ("div 1 sub a 1.5", True),
        ("div 1 sub a 2.05", True),  # just beyond the training rows
        ("div 1 sub a 2.5", False),
        ("div 1 add 0.1 mul b b", False),
        ("div 1 add 0.1 mul b sin b", True),  # the bounds are wider than the truth
        ("div 1 exp mul 43 a", True),
        ("div 1 sin a", False),
        ("div 1 cos a", True),
    ],
)
def test_a_possible_pole_raises_the_fitness(tree, has_pole):
    assert raised_by(tree, bounded=True) == pytest.approx(POLE_FACTOR if has_pole else 1)


@pytest.mark.parametrize(
    ("tree", "allowed"),
    [
        ("add sin a cos b", True),
        ("sin add a cos b", False),
        ("exp sin exp b", True),
        ("exp sin exp mul 0.1 exp b", False),
    ],
)
def test_nesting_is_counted_along_each_path(tree, allowed):
    assert np.isfinite(raised_by(tree, nesting={"sin+cos": 1, "exp": 2})) == allowed


def test_a_function_counts_as_its_cost():
    assert raised_by("add a sin b", parsimony=0.1, costs="sin:4") == pytest.approx(1.7)


@pytest.mark.full
def test_a_users_function_has_a_cost_and_is_no_pole():
    settings = {"bounded": True, "parsimony": 0.1, "costs": "own:5"}
    assert raised_by("div a own b", Own, **settings) == pytest.approx(1.8)


@pytest.mark.parametrize(
    "settings", [{"costs": "sine:2"}, {"costs": "sin"}, {"costs": "sin:0"}, {"nesting": "sin:1.5"}]
)
def test_a_wrong_cost_or_limit_is_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        studies.run(Mine, DATA, settings=settings)


def test_a_pole_is_kept_only_for_a_law(caplog):
    warn_once.cache_clear()
    trees, pole = ["a", "div 1 b"], 1 / B
    _, law = finished(trees, DATA | {"y": 3 * pole}, bounded=True)
    assert law.text() == "3 / b"
    assert "3 / b" in caplog.text
    noisy = DATA | {"y": pole + pole.std() * NOISE}  # the pole has a tenth of the others' error
    assert finished(trees, noisy)[1].inputs_read == ["b"]
    assert not any("/" in each.text() for each in finished(trees, noisy, bounded=True)[0])
    assert "bounded" in caplog.text


def test_a_formula_with_a_constant_for_each_row_has_no_small_held_out_error():
    front, _ = finished(["a"], {"a": [1.0, 2.0], "b": [0.0, 0.0], "y": [3.0, 7.0]}, held_out=True)
    assert front[-1].rmse < 1e-9
    assert front[-1].held_out == pytest.approx(2)


def test_the_held_out_error_is_that_of_fitting_without_each_row():
    front, _ = finished(["a"], held_out=True)
    y = DATA["y"]
    lines = (np.polyfit(np.delete(A, k), np.delete(y, k), 1) for k in range(60))
    errors = [np.polyval(line, a) - actual for line, a, actual in zip(lines, A, y, strict=True)]
    assert front[1].held_out == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-3)
    assert front[0].held_out == pytest.approx(y.std() * 60 / 59, rel=1e-3)


def test_a_formula_that_fits_one_row_by_itself_is_not_chosen():
    x, y = np.append(A[1:], 9), np.append(NOISE[1:], 2)
    trees, data = ["exp mul 2 a"], {"a": x, "y": y}
    assert finished(trees, data)[1].inputs_read == ["a"]
    assert finished(trees, data, held_out=True)[1].size == 1


@pytest.mark.parametrize("loss", ["rmse", "mae", "quantile:0.8", "log_loss"])
@pytest.mark.parametrize("weights", [None, "w"])
def test_the_linear_model_is_near_the_best_line(loss, weights):
    y = (DATA["y"] + 5 * NOISE > 3) * 1.0 if loss == "log_loss" else DATA["y"]
    w = np.arange(60.0) % 3 if weights else None
    data = DATA | {"y": y} | ({"w": w} if weights else {})
    settings = {"linear": True, "held_out": True, "loss": loss, "weights": weights}
    _, model = finished(["sin b"], data, **settings)
    measure = made(["a"], data, **settings)[0]._evoray_switches.target.loss
    best = minimize(
        lambda c: measure(c[0] * A + c[1] * B + c[2], y, w), [2, -1, 0], method="Nelder-Mead"
    )
    assert model.error < 1.05 * best.fun
    assert model.held_out > model.error


def test_a_linear_model_takes_all_useful_inputs_unless_max_size_is_small():
    columns = {f"x{k}": values for k, values in enumerate(RNG.normal(size=(20, 60)))}
    data = {"same": np.full(60, 0.1), **columns, "y": sum(columns.values()) + NOISE}
    front, _ = finished(["x0"], data, linear=True, max_size=13)
    assert len(front[-1].inputs_read) == 3
    assert finished(["x0"], data, linear=True)[1].inputs_read == list(columns)


@pytest.mark.parametrize("inputs", [50, 100])
def test_many_inputs_do_not_make_a_model_of_noise(inputs):
    y, *columns = np.random.default_rng(inputs).normal(size=(inputs + 1, 60))
    data = {f"x{k}": values for k, values in enumerate(columns)} | {"y": y}
    assert len(finished(["x0"], data, linear=True, held_out=True)[1].inputs_read) <= 2


@pytest.mark.full
def test_a_law_with_a_pole_among_the_rows_is_found():
    done = studies.run(Mine, {"a": A, "b": B + 1.5, "y": 1 / (A - B - 1.5) ** 2}, seed=1)
    assert done.result["test"]["rmse"] < 1e-3
