"""Stored numbers predict what scikit-learn does, and the RBF network finds planted clusters."""

import json

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.special import softmax
from scipy.stats import norm
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from evoray.baselines.classifiers import AnyClassifier, ClassifierSettings, fit_classifier

NAMES = ["svm", "rbf", "ripper", "qda", "naive-bayes"]
STORED = TypeAdapter(AnyClassifier)


def fitted(name, rows, labels, **settings):
    """A classifier that has been through JSON."""
    classifier = fit_classifier(name, rows, labels, ClassifierSettings(**settings))
    return STORED.validate_python(json.loads(json.dumps(classifier.model_dump(mode="json"))))


def overlapping(classes, count, seed):
    rng = np.random.default_rng(seed)
    labels = rng.choice(classes, count, p=softmax(np.arange(len(classes)) / 3))
    rows = rng.normal(size=(count, 4)) * (1 + labels[:, None] / 3)
    rows[:, 0] += labels
    rows[:, 1] += rows[:, 2] * (labels - 1)
    return rows * [1, 30, 900, 5] + 1000, labels


@pytest.mark.parametrize("classes", [[0, 1, 2], [0, 2], [1, 2]], ids=str)
@pytest.mark.parametrize(
    ("name", "library"),
    [
        ("svm", make_pipeline(MinMaxScaler(), SVC(C=0.85, gamma=0.34))),
        ("qda", QuadraticDiscriminantAnalysis()),
        ("naive-bayes", make_pipeline(StandardScaler(), GaussianNB())),
    ],
)
def test_stored_numbers_predict_what_scikit_learn_does(name, library, classes):
    training, (unseen, _) = overlapping(classes, 600, 1), overlapping(classes, 2000, 2)
    expected = library.fit(*training).predict(unseen)
    assert set(expected) == set(classes)
    assert fitted(name, *training).predict(unseen).tolist() == expected.tolist()


@pytest.mark.parametrize("classes", [[0, 1, 2], [0, 2]], ids=str)
@pytest.mark.parametrize("least", [0.1, 28.3])
def test_the_rbf_network_is_a_logistic_regression_on_its_units(classes, least):
    (rows, labels), (unseen, _) = overlapping(classes, 600, 1), overlapping(classes, 500, 2)
    network, scaler = fitted("rbf", rows, labels, rbf_min_deviation=least), StandardScaler()
    units, _ = network.units, scaler.fit(rows)
    assert len(units.centres) == 2 * len(classes) and np.min(units.deviations) >= least
    assert np.reshape(units.shares, (-1, 2)).sum(axis=1) == pytest.approx(
        [np.mean(labels == label) for label in classes]
    )

    def hidden(rows):
        logs = norm.logpdf(scaler.transform(rows)[:, None], units.centres, units.deviations)
        return softmax(logs.sum(axis=2) + np.log(units.shares), axis=1)

    output = make_pipeline(StandardScaler(), LogisticRegression(C=1 / (2 * 0.541), tol=1e-8))
    expected = output.fit(hidden(rows), labels).predict(hidden(unseen))
    assert set(expected) == set(classes)
    assert network.predict(unseen).tolist() == expected.tolist()


def test_the_rbf_network_recovers_planted_clusters():
    angles, rng = np.arange(6) * np.pi / 3, np.random.default_rng(3)
    centres = np.column_stack([100 * np.cos(angles), 4 * np.sin(angles)])
    cluster = rng.integers(6, size=2400)
    rows = centres[cluster] + rng.normal(size=(2400, 2)) * [10, 0.4]
    labels = cluster % 3  # opposite clusters share a class, so no line separates it
    network = fitted("rbf", rows[:1200], labels[:1200], rbf_min_deviation=0.01)
    found = network.scaling.undo(np.array(network.units.centres))
    nearest = [np.argmin((((found - centre) / [10, 0.4]) ** 2).sum(axis=1)) for centre in centres]
    assert [unit // 2 for unit in nearest] == [0, 1, 2, 0, 1, 2]
    assert np.abs((found[nearest] - centres) / [10, 0.4]).max() < 0.3
    widths = np.array(network.units.deviations) * network.scaling.scale
    assert widths == pytest.approx(np.tile([10, 0.4], (6, 1)), rel=0.2)
    assert np.mean(network.predict(rows[1200:]) == labels[1200:]) > 0.99


@pytest.mark.parametrize("name", NAMES)
def test_nothing_to_separate_gives_the_commonest_class(name):
    rows, labels = overlapping([0, 1, 2], 90, 1)
    for classifier in fitted(name, rows, labels * 0 + 2), fitted(name, rows * 0, labels):
        assert classifier.kind == "one-class" and set(classifier.predict(rows)) == {2}


@pytest.mark.parametrize("name", NAMES)
def test_a_lone_row_and_constant_columns_do_no_harm(name):
    rows = np.zeros((201, 3))
    rows[100:, 0] = np.arange(101) % 7 + 20
    labels = np.repeat([0, 2, 1], [100, 100, 1])
    classifier = fitted(name, rows, labels)
    assert classifier.predict(rows[[0, 100]]).tolist() == [0, 2]
    assert classifier.predict(rows[:0]).tolist() == []
    assert (1 in classifier.classes) == (name != "qda")
