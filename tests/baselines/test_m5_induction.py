"""The compiled M5 against a plain recursive one, scikit-learn, and planted trees and rules."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

from evoray.baselines.rainfall.m5 import M5P, M5R, M5Settings
from evoray.baselines.rainfall.m5.growth import LEAF
from evoray.baselines.rainfall.m5.induction import ModelTree, best_leaves
from evoray.baselines.rainfall.m5.linear import estimated_error
from evoray.baselines.rainfall.m5.models import Leaf, learn_rules, learn_tree


@dataclass
class Node:
    rows: np.ndarray
    model: np.ndarray
    tested: set
    error: float
    parameters: int
    children: list


def estimate(error, n, v, settings):
    return error * (n + settings.pruning_factor * v) / (n - v) if n > v else math.inf


def least_squares(x, y, terms):
    design = np.column_stack([x[:, terms], np.ones(len(y))])
    model = np.zeros(x.shape[1] + 1)
    model[[*terms, -1]] = np.linalg.lstsq(design, y)[0]
    return np.abs(y - x @ model[:-1] - model[-1]).mean(), terms, model


def simplified(x, y, terms, settings):
    error, _, model = least_squares(x, y, terms)
    while terms:
        fewer = [least_squares(x, y, [t for t in terms if t != out]) for out in terms]
        best, v = min(fewer, key=lambda fit: fit[0]), len(terms)
        if estimate(best[0], len(y), v, settings) > estimate(error, len(y), v + 1, settings):
            break
        error, terms, model = best
    return model, error, len(terms) + 1


def best_split(x, y):
    best, least = None, y.std()
    for column in range(x.shape[1]):
        for value in np.unique(x[:, column]):
            left = x[:, column] <= value
            if 2 <= left.sum() <= len(y) - 2:
                deviation = left.mean() * y[left].std() + (~left).mean() * y[~left].std()
                if deviation < least - 1e-7 * y.std():
                    best, least = (column, left), deviation
    return best


def reference(inputs, actual, rows, settings, floor):
    x, y = inputs[rows], actual[rows]
    split = best_split(x, y) if len(y) >= settings.min_rows and y.std() >= floor else None
    sides = [rows[split[1]], rows[~split[1]]] if split else []
    children = [reference(inputs, actual, side, settings, floor) for side in sides]
    tested = {split[0]}.union(*(child.tested for child in children)) if split else set()
    terms = [] if settings.regression_tree else sorted(tested)
    model, error, parameters = simplified(x, y, terms, settings)
    below = sum(child.error * len(child.rows) for child in children) / len(y)
    size = 1 + sum(child.parameters for child in children)
    helps = estimate(below, len(y), size, settings) < estimate(error, len(y), parameters, settings)
    if children and (helps or not settings.pruned):
        return Node(rows, model, tested, below, size, children)
    return Node(rows, model, tested, error, parameters, [])


def outputs(node, inputs, smoothed):
    """Each leaf's rows, and its output for all inputs, smoothed value by value on the way up."""
    own = inputs @ node.model[:-1] + node.model[-1]
    if not node.children:
        yield tuple(node.rows), own
    for child in node.children:
        n = len(child.rows)
        for rows, output in outputs(child, inputs, smoothed):
            yield rows, (n * output + 15 * own) / (n + 15) if smoothed else output


def reference_leaves(x, y, rows, settings):
    root = reference(x, y, rows, settings, 0.05 * y[rows].std())
    return dict(outputs(root, x, settings.smoothed))


def rough(seed, size=90):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 40, (size, 4)).astype(float)
    y = np.where(x[:, 0] < 18, 3 * x[:, 1], 200 - 2 * x[:, 2]) + 40 * np.sin(x[:, 3] / 5)
    return x, y + rng.normal(0, 4, size)


def leaf_outputs(tree, leaves, x):
    return {
        tuple(np.sort(tree.rows(leaf))): x @ model[:-1] + model[-1]
        for leaf, model in zip(leaves, tree.models(leaves), strict=True)
    }


SETTINGS = [
    M5Settings(min_rows=8),
    M5Settings(min_rows=8, pruning_factor=1, smoothed=False),
    M5Settings(min_rows=12, pruned=False),
    M5Settings(**M5P.presets["paper"]),
    M5Settings(**M5R.presets["paper"]),
]


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.full)])
def test_a_tree_equals_the_plain_algorithm(seed, settings):
    x, y = rough(seed)
    tree = ModelTree.fit(x, y, settings)
    found = leaf_outputs(tree, tree.leaves().tolist(), x)
    expected = reference_leaves(x, y, np.arange(len(y)), settings)
    assert found.keys() == expected.keys()
    assert len(found) > 1
    for rows, output in expected.items():
        np.testing.assert_allclose(found[rows], output, atol=1e-6)


@pytest.mark.parametrize("settings", SETTINGS)
def test_each_rule_is_the_largest_leaf_of_a_tree_on_the_rows_left(settings):
    x, y = rough(7, 45)
    left = np.arange(len(y))
    for tree, leaf in best_leaves(x, y, settings):
        [(rows, output)] = leaf_outputs(tree, [leaf], x).items()
        expected = reference_leaves(x, y, left, settings)
        assert len(rows) == max(map(len, expected))
        np.testing.assert_allclose(output, expected[rows], atol=1e-6)
        left = np.setdiff1d(left, rows)
    assert not len(left)


def test_the_published_factor():
    assert estimated_error(6.0, 10, 4, 1.0) == 14
    assert estimated_error(0.0, 4, 4, 1.0) == math.inf


def test_on_clear_steps_the_splits_are_scikit_learns():
    rng = np.random.default_rng(0)
    x = rng.integers(0, 1000, (400, 5)).astype(float)
    y = np.where(x[:, 3] < 450, 100 * (x[:, 0] > 300), 900 + 200 * (x[:, 4] > 700))
    y = y + rng.normal(0, 1, 400)
    cart = DecisionTreeRegressor(max_depth=2, random_state=0).fit(x, y).tree_
    nodes = ModelTree.fit(x, y, M5Settings(pruned=False)).nodes
    inner = nodes.left != LEAF
    assert nodes.column[inner].tolist() == cart.feature[cart.feature >= 0].tolist()
    assert nodes.threshold[inner].tolist() == cart.threshold[cart.feature >= 0].tolist()


def planted(noise, size=2000):
    rng = np.random.default_rng(1)
    x = rng.integers(0, 1000, (size, 21)).astype(float)
    region = np.where(x[:, 0] <= 500, 0, np.where(x[:, 12] <= 650, 1, 2))
    pieces = [200 + 0.6 * x[:, 1], 2500 - 0.7 * x[:, 2], 4000 + 0.5 * x[:, 1] + 0.4 * x[:, 20]]
    return x, np.choose(region, pieces) + rng.normal(0, noise, size), region


PIECES = [(200, {"r_t2": 0.6}), (2500, {"r_t3": -0.7}), (4000, {"r_t2": 0.5, "r_y10": 0.4})]


@pytest.mark.parametrize("noise", [0, 20])
def test_recovers_a_planted_tree_whose_leaves_are_least_squares(noise):
    x, y, region = planted(noise)
    first, low, second, middle, high = learn_tree(x, y, M5Settings(smoothed=False))
    assert first == ("r_t1", "<=", pytest.approx(500.5, abs=2))
    assert second == ("r_y2", "<=", pytest.approx(650.5, abs=2))
    for number, (leaf, terms) in enumerate([(low, [1]), (middle, [2]), (high, [1, 20])]):
        rows, (constant, weights) = region == number, PIECES[number]
        assert leaf.rows == rows.sum()
        assert leaf.constant == pytest.approx(constant, abs=noise / 2)
        assert leaf.weights == pytest.approx(weights, abs=noise / 1000)
        fitted = LinearRegression().fit(x[rows][:, terms], y[rows])
        assert list(leaf.weights.values()) == pytest.approx(fitted.coef_, rel=1e-5)
        assert leaf.constant == pytest.approx(fitted.intercept_, rel=1e-5)


@pytest.mark.parametrize("noise", [0, 20])
def test_recovers_planted_rules(noise):
    x, y, _ = planted(noise)
    rules = learn_rules(x, y, M5Settings(smoothed=False))
    assert [rule.when for rule in rules] == [
        (("r_t1", "<=", pytest.approx(500.5, abs=2)),),
        (("r_y2", "<=", pytest.approx(650.5, abs=2)),),
        (),
    ]
    for rule, (constant, weights) in zip(rules, PIECES, strict=True):
        assert rule.then.constant == pytest.approx(constant, abs=noise / 2)
        # Of 21 lags, one may fit the noise well enough to stay, with a weight near 0.
        found = rule.then.weights
        assert len(found) <= len(weights) + (noise > 0)
        assert found == pytest.approx(dict.fromkeys(found, 0) | weights, abs=noise / 1000)


@pytest.mark.parametrize("size", [1, 3, 50])
def test_a_constant_target_gives_one_constant(size):
    x, y = planted(0, size)[0], np.full(size, 0.1)
    leaf = Leaf(constant=0.1, weights={}, rows=size)
    assert learn_tree(x, y, M5Settings(pruned=False)) == (leaf,)
    assert [rule.then for rule in learn_rules(x, y, M5Settings())] == [leaf]


def test_copies_of_a_column_and_constant_columns_change_nothing():
    x, y = rough(0, 300)
    padded = np.column_stack([x, x, np.zeros(len(y))])
    found, expected = (ModelTree.fit(each, y, M5Settings()) for each in (padded, x))
    leaves = expected.leaves().tolist()
    assert found.leaves().tolist() == leaves
    for wide, narrow in zip(found.models(leaves), expected.models(leaves), strict=True):
        assert wide.tolist() == [*narrow[:-1], 0, 0, 0, 0, 0, narrow[-1]]


@pytest.mark.parametrize("seed", range(5))
def test_more_terms_than_rows_still_give_least_squares(seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 3, (60, 21)).astype(float)
    x[:, 5] = x[:, 0] + x[:, 1]
    y = x @ rng.normal(0, 1, 21) + rng.normal(0, 1, 60)
    tree = ModelTree.fit(x, y, M5Settings(pruning_factor=0, smoothed=False))
    # Every column at every node, which growing would never allow.
    tree.allowed[:] = 2**21 - 1
    nodes = list(range(len(tree.allowed)))
    for node, model in zip(nodes, tree.models(nodes), strict=True):
        rows, terms = tree.rows(node), np.flatnonzero(model[:-1]).tolist()
        assert len(terms) + 1 < len(rows)
        np.testing.assert_allclose(model, least_squares(x[rows], y[rows], terms)[2], atol=1e-7)
