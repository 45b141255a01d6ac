"""The regressors on plain arrays, held to scikit-learn, SciPy and planted functions."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from sklearn.linear_model import Ridge
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVR

from evoray.baselines.learners.elimination import needed_columns
from evoray.baselines.learners.learner import PackedRows
from evoray.baselines.learners.neighbours import Neighbours
from evoray.baselines.learners.perceptron import Perceptron, train
from evoray.baselines.learners.rbf_network import RBFNetwork
from evoray.baselines.learners.scaling import Scaling
from evoray.baselines.learners.support_vectors import SVMRegressor
from evoray.engine import InputError


def rng(seed=0):
    return np.random.default_rng(seed)


def sample(count, seed, width=3):
    rows = (rng(seed).normal(size=(count, width)) * 10 + 50).astype("f4").astype("f8")
    noise = rng(seed + 1).normal(size=count)
    return rows, (5 * np.tanh((rows[:, 0] - 50) / 10) + noise).astype("f4").astype("f8")


ROWS, VALUES = sample(400, 1)
NEW = sample(300, 7)[0]
FITS = {
    "svr": lambda x, y: SVMRegressor.fit(x, y, 5.0, 3.0, 0.5),
    "rbf": lambda x, y: RBFNetwork.fit(x, y, 12, 0.8, 0.6, rng()),
    "knn": lambda x, y: Neighbours.fit(x, y, 8),
    "nn": lambda x, y: Perceptron.fit(x, y, 3, 0.5 / np.arange(1, 60), 0.5, rng()),
}


def test_scalings_are_those_of_scikit_learn():
    rows = np.column_stack([ROWS, np.full(len(ROWS), 4.0)])
    for ours, theirs in [
        (Scaling.standard, StandardScaler()),
        (Scaling.unit_range, MinMaxScaler()),
    ]:
        assert np.allclose(ours(rows).apply(rows), theirs.fit_transform(rows))
    symmetric = Scaling.symmetric(ROWS)
    assert np.allclose(symmetric.apply(ROWS), MinMaxScaler((-1, 1)).fit_transform(ROWS))
    assert np.allclose(symmetric.undo(symmetric.apply(NEW)), NEW)


@given(st.integers(0, 30), st.integers(1, 22), st.integers(0, 99))
def test_packed_rows_come_back_as_float32(count, width, seed):
    rows = rng(seed).normal(size=(count, width))
    again = PackedRows.model_validate_json(PackedRows.of(rows).model_dump_json())
    assert np.array_equal(again.values, rows.astype("f4"))


@pytest.mark.parametrize(
    "change", [{"count": 399}, {"count": 401}, {"data": "é"}, {"data": "AAAA"}]
)
def test_damaged_packed_rows_are_refused(change):
    with pytest.raises(ValueError, match="packed data"):
        PackedRows.model_validate(PackedRows.of(ROWS).model_dump() | change)


def test_support_vectors_predict_as_libsvm_does():
    theirs = make_pipeline(MinMaxScaler(), SVR(C=5, gamma=3, epsilon=0.5)).fit(ROWS, VALUES)
    assert np.allclose(FITS["svr"](ROWS, VALUES).predict(NEW), theirs.predict(NEW), atol=5e-3)


def test_a_tube_around_all_values_needs_no_support_vector():
    machine = SVMRegressor.fit(ROWS, VALUES, 5.0, 3.0, 100.0)
    assert machine.weights == ()
    assert np.allclose(machine.predict(NEW), (VALUES.min() + VALUES.max()) / 2)


def test_neighbours_average_the_nearest_rows_in_scaled_inputs():
    distances = (((NEW[:, None] - ROWS) / np.ptp(ROWS, axis=0)) ** 2).sum(axis=2)
    expected = VALUES[distances.argsort(axis=1)[:, :8]].mean(axis=1)
    assert np.allclose(FITS["knn"](ROWS, VALUES).predict(NEW), expected)


def test_the_rbf_network_is_ridge_regression_on_posterior_memberships():
    network = FITS["rbf"](ROWS, VALUES)
    units, scaler = network.units, StandardScaler().fit(ROWS)

    def memberships(rows):
        each = norm.pdf(scaler.transform(rows)[:, None], units.centres, units.deviations)
        densities = each.prod(axis=2) * units.shares
        return densities / densities.sum(axis=1, keepdims=True)

    theirs = make_pipeline(StandardScaler(), Ridge(0.6)).fit(memberships(ROWS), VALUES)
    assert np.min(units.deviations) == 0.8
    assert np.allclose(network.predict(NEW), theirs.predict(memberships(NEW)))


def test_the_rbf_network_recovers_planted_clusters_and_their_values():
    centres, levels = np.array([[0.0, 0], [40, 30]]), np.array([-3.0, 8.0])
    labels = (rng(2).random(900) < 0.3).astype(int)
    rows = centres[labels] + rng(3).normal(size=(900, 2)) * 2
    network = RBFNetwork.fit(rows, levels[labels] + rng(4).normal(size=900), 2, 0.01, 0, rng())
    order = np.argsort(network.units.shares)[::-1]
    found = network.inputs.undo(np.array(network.units.centres))[order]
    assert np.allclose(found, centres, atol=0.3)
    assert np.allclose(np.array(network.units.deviations) * network.inputs.scale, 2, atol=0.2)
    assert np.allclose(np.array(network.units.shares)[order], [0.7, 0.3], atol=0.03)
    assert np.allclose(network.predict(centres), levels, atol=0.15)


def test_back_propagation_takes_the_steps_of_scikit_learn():
    rows, values = Scaling.symmetric(ROWS).apply(ROWS)[:50], VALUES[:50] / 8
    theirs = MLPRegressor(
        hidden_layer_sizes=(4,),
        activation="logistic",
        solver="sgd",
        alpha=0,
        batch_size=1,
        learning_rate_init=0.3,
        momentum=0.5,
        nesterovs_momentum=False,
        shuffle=False,
        max_iter=3,
        warm_start=True,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore"):
        theirs.fit(rows, values)
        hidden = np.column_stack([theirs.coefs_[0].T, theirs.intercepts_[0]]).copy()
        output = np.append(theirs.coefs_[1], theirs.intercepts_[1])
        before = output.copy()
        theirs.fit(rows, values)
    train(rows, values, hidden, output, np.full(3, 0.3), 0.5)
    assert not np.allclose(output, before, atol=0.01)
    assert np.allclose(output, np.append(theirs.coefs_[1], theirs.intercepts_[1]))
    assert np.allclose(hidden, np.column_stack([theirs.coefs_[0].T, theirs.intercepts_[0]]))


def test_the_perceptron_recovers_a_planted_unit():
    rows = rng(5).uniform(-1, 1, (1500, 2))
    values = 6 / (1 + np.exp(-(rows @ [4, -2] + 1))) + rng(6).normal(size=1500) / 10
    network = Perceptron.fit(rows, values, 1, 0.5 / np.sqrt(np.arange(1, 500)), 0.5, rng())
    sign = np.sign(network.output[0])
    assert np.allclose(sign * np.array(network.hidden[0]), [4, -2, 1], atol=0.15)
    assert abs(network.output[0]) * network.values.scale[0] == pytest.approx(6, abs=0.15)


def test_a_perceptron_that_blows_up_names_the_settings():
    with pytest.raises(InputError, match=r"learning_rate.* 1 .*momentum.* 0\.9999"):
        Perceptron.fit(ROWS, VALUES, 200, np.ones(20), 0.9999, rng(1))


@pytest.mark.parametrize("name", ["svr", "rbf", "nn"])
def test_elimination_keeps_the_planted_columns(name):
    rows = rng(8).normal(size=(1200, 5))
    values = 2 * rows[:, 0] - 1.5 * rows[:, 3] + rng(9).normal(size=1200)
    assert needed_columns(rows, values, FITS[name]) == [0, 3]


@pytest.mark.parametrize("name", FITS)
def test_a_prediction_survives_json_and_owes_nothing_to_other_rows(name):
    learner = FITS[name](ROWS, VALUES)
    again = type(learner).model_validate(json.loads(learner.model_dump_json()))
    whole = learner.predict(NEW)
    assert np.array_equal(again.predict(NEW[7:290]), whole[7:290])
    assert [again.predict(NEW[k : k + 1]).item() for k in range(9)] == whole[:9].tolist()


@pytest.mark.parametrize("name", FITS)
def test_constant_data_gives_its_constant(name):
    learner = FITS[name](np.zeros((60, 3)), np.full(60, 2.0))
    assert np.allclose(learner.predict(np.zeros((2, 3))), 2, atol=1e-3)
