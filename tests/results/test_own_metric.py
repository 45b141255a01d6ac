"""A table problem's own metric, from its runs to comparisons, tunings and reports."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from evoray.problems import TableProblem
from evoray.results.summary import summarise
from evoray.runtime.errors import InputError
from evoray.studies import compare, run, sweep, tune

from .report.pages import Read, numbers

pytestmark = pytest.mark.full


class Upper(TableProblem):
    target, loss = "y", "quantile:0.9"


class Sign(TableProblem):
    target, metric, objectives = "positive", "accuracy", ("max",)

    def fitness(self, candidate):
        return np.mean((candidate.outputs() > 0) == self.data["positive"])


class Squared(TableProblem):
    target = "y"


@pytest.fixture
def study(tmp_path):
    a, b, noise = np.random.default_rng(1).normal(size=(3, 200))
    columns = {"a": a, "b": b, "y": a * b + a + 0.2 * noise, "positive": 1.0 * (a > b)}
    pd.DataFrame(columns).to_csv(tmp_path / "rows.csv", index=False)
    settings = {"population": 60, "inputs": ["a", "b"]}
    return {"data": [str(tmp_path / "rows.csv")], "seeds": 5, "settings": settings}


def pinball(rows, predicted):
    gaps = rows.actual - predicted
    return np.maximum(0.9 * gaps, -0.1 * gaps).mean()


def test_a_sweep_is_compared_by_its_loss_beside_the_best_constant(tmp_path, study):
    study |= {"models": [Upper], "grid": {"generations": [0, 12]}}
    results = sweep(study, out := tmp_path / "out", workers=0)
    losses = []
    for folder in results["folder"].to_pylist():
        rows = pq.read_table(out / folder / "predictions.parquet").to_pandas()
        train, test = rows.query("split == 'train'"), rows.query("split == 'test'")
        losses.append(pinball(test, test.predicted))
    constant = pinball(test, np.quantile(train.actual, 0.9, method="inverted_cdf"))
    means = np.reshape(losses, (2, 5)).mean(axis=1)

    for found in (compare(out), compare(results)):
        assert found.measure == "score" and "quantile" in found.label
        assert [*found.scores["rows"].values()] == pytest.approx(means[::-1])
        assert found.skill[found.control].skill == pytest.approx(1 - means[1] / constant)
    assert compare(out, measure="rmse").label == "test RMSE"
    assert [(row.score, row.baseline_score) for row in summarise(results)] == [
        pytest.approx((mean, constant)) for mean in means
    ]
    assert "the best constant" in Read(out).answer
    shown = numbers(Read(out / folder).answer.partition(" The model ")[0])[-2:]
    assert shown == pytest.approx([losses[-1], constant], rel=0.01)


def test_accuracy_is_ranked_from_the_highest(tmp_path, study):
    study |= {"models": [Sign], "grid": {"population": [2, 200]}}
    study["settings"] = {"inputs": ["a", "b"], "generations": 3}
    results = sweep(study, tmp_path / "out", workers=0).to_pandas()
    best, base = (
        results.query("population == 200").test_score.mean(),
        results.test_baseline_score[0],
    )
    found = compare(tmp_path / "out", measure="accuracy")
    assert found == compare(tmp_path / "out") and found.control == "Sign population=200"
    assert found.scores["rows"][found.control] == pytest.approx(best) and best > 0.9 > base
    assert Read(tmp_path / "out").rows("stations")[0][0] == found.control


def test_models_with_different_metrics_are_compared_by_rmse(tmp_path, study):
    study["settings"]["generations"] = 1
    sweep(study | {"models": [Upper, Squared], "seeds": 1}, tmp_path / "out", workers=0)
    assert compare(tmp_path / "out").measure == "rmse"


def test_a_tuning_races_on_the_metric_unless_it_is_given_another(tmp_path, study):
    study["settings"]["generations"] = 3
    tuning = study | {"model": Sign, "budget": 20, "search": {"tournament": [1, 2]}}
    found = tune(tuning, tmp_path / "own", workers=0)
    rows = pq.read_table(tmp_path / "own/sweep/results.parquet").to_pandas()
    means = rows.groupby("tournament").test_score.mean()
    assert (found.measure, found.score_label, found.higher_is_better) == ("score", "accuracy", True)
    assert sorted(found.candidates["score"].to_pylist()) == pytest.approx(sorted(means))
    assert found.baseline_score == rows.test_baseline_score[0]
    assert tune(tuning | {"measure": "mae"}, tmp_path / "mae", workers=0).measure == "mae"
    with pytest.raises(InputError, match="whether measure is given"):
        tune(tuning | {"measure": "rmse"}, tmp_path / "own", workers=0)


def test_the_front_has_the_scaled_formulas(study):
    done = run(
        Squared, study["data"][0], settings=study["settings"] | {"generations": 3, "scaling": True}
    )
    assert done.front["y"][0].as_py() == done.model["formulas"][0]
