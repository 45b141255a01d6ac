"""The model `classification`, and its estimator."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import accuracy_score, log_loss

from evoray import studies
from evoray.runtime.errors import DataError, InputError
from evoray.studies.estimator import SymbolicClassifier

SMALL = {"population": 100, "generations": 5}
U, V, DRAW = np.random.default_rng(0).uniform(-2, 2, (3, 300))
X = pd.DataFrame({"u": U, "v": V})
KINDS = np.where(U * V > 0.5, "up", np.where(U * V < -0.5, "down", "flat"))
CLASSES = ["down", "flat", "up"]


def run(labels=KINDS, out=None, **settings):
    settings = {"target": "kind", **SMALL, **settings}
    return studies.run("classification", X.assign(kind=labels), out=out, settings=settings)


@pytest.mark.full
def test_a_run_predicts_labels_and_is_scored_as_scikit_learn_would(tmp_path):
    done = run(out=tmp_path)
    rows, test = done.predictions.to_pandas().query("split == 'test'"), done.result["test"]
    chances = rows[[f"probability_{name}" for name in CLASSES]]
    assert test["score"] == pytest.approx(log_loss(rows.actual, chances))
    assert test["accuracy"] == accuracy_score(rows.actual, rows.predicted) > 0.85
    assert max(test["baseline_accuracy"], test["linear_accuracy"]) < 0.7
    again = studies.predict(tmp_path, X).to_pandas().iloc[rows.row - 1]
    assert np.array_equal(again[chances.columns], chances)
    assert [*again.predicted] == [*rows.predicted]
    loaded = SymbolicClassifier.load(tmp_path)
    assert loaded.predict_proba(X.iloc[rows.row - 1]) == pytest.approx(chances.to_numpy())
    assert "log odds of flat" in studies.report(tmp_path).path.read_text()


@pytest.mark.full
def test_the_estimator_finds_the_commands_formulas():
    model = SymbolicClassifier(**SMALL, random_state=1).fit(X, KINDS)
    assert model.classes_.tolist() == list(model.log_odds_) == CLASSES
    assert [*map(str, model.log_odds_.values())] == run(test_share=0).model["formulas"]


def test_the_estimator_has_the_commands_defaults():
    defaults = studies.describe_model("classification").settings
    given = SymbolicClassifier().get_params() | {"functions": list(SymbolicClassifier().functions)}
    assert all(given[name] == defaults[name].default for name in given.keys() & defaults.keys())


def test_two_classes_have_one_formula_whose_probabilities_are_near_the_truth():
    chance = expit(2 * U * V)
    model = SymbolicClassifier(**SMALL, random_state=1).fit(X, chance > (DRAW + 2) / 4)
    assert [*model.log_odds_] == [True]
    assert np.abs(model.predict_proba(X)[:, 1] - chance).mean() < 0.07


def test_only_training_rows_decide_the_classes():
    labels = np.append(np.where(U > 0, 10, 9)[:-1], 3)
    done = run(labels, test_rows="last", generations=0, members=2)
    assert (done.model["classes"], len(done.model["formulas"])) == (["9", "10"], 2)
    assert done.predictions["actual"][-1].as_py() == "3"
    assert done.result["test"]["accuracy"] < 1


@pytest.mark.full
def test_tuning_takes_classes(tmp_path):
    keys = {
        "model": "classification",
        "data": X.assign(kind=U > 0),
        "target": "kind",
        "budget": 20,
        "seeds": 5,
    }
    keys |= {"settings": {"generations": 0}, "search": {"population": {"low": 10, "high": 20}}}
    assert not studies.tune(keys, tmp_path, workers=0).failures


def test_what_is_no_classification_is_refused():
    for labels, words in (U, "regression"), (["a"] * 300, "another"):
        with pytest.raises(DataError, match=words):
            run(labels)
    with pytest.raises(InputError, match="loss"):
        run(loss="mae")
