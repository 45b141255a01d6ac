"""A forecast distribution by crps."""

import numpy as np
import pytest
from scipy.stats import norm

from evoray import studies
from evoray.engine import InputError
from evoray.problems import TableProblem
from evoray.problems.switches.deviation import degrees_of_freedom

SMALL = {"target": "y", "loss": "crps", "population": 150, "generations": 10, "test_share": 0.5}
A, B, NOISE = np.random.default_rng(0).normal(size=(3, 2000))
MEAN, DEVIATION = 5e4 + 3e3 * A, 500 * np.exp(0.6 * B)
DATA = {"a": A, "b": B, "y": MEAN + DEVIATION * NOISE}


def crps(mean, deviation, actual):
    z = (actual - mean) / deviation
    return np.mean(deviation * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))


@pytest.mark.full
def test_a_varying_deviation_is_found_scored_and_stored(tmp_path):
    finished = studies.run("regression", DATA, out=tmp_path, settings=SMALL)
    rows, test = finished.predictions.to_pandas()[1000:], finished.result["test"]
    assert np.median(np.abs(rows.deviation / DEVIATION[1000:] - 1)) < 0.08
    assert test["score"] == pytest.approx(crps(rows.predicted, rows.deviation, rows.actual))
    assert test["score"] < 1.01 * crps(MEAN[1000:], DEVIATION[1000:], rows.actual)
    assert test["score"] < 0.96 * test["linear_score"]
    assert np.allclose(
        [rows.lower, rows.upper], norm.interval(0.95, rows.predicted, rows.deviation)
    )
    inside = rows.actual.between(rows.lower, rows.upper).mean()
    assert test["coverage"] == pytest.approx(inside) and 0.93 < inside < 0.97
    report = finished.result["reports"][0]
    assert report["front"][report["chosen"]]["test_loss"] == pytest.approx(test["score"])
    again = studies.predict(tmp_path, {"a": A, "b": B})
    for name in ("predicted", "deviation", "lower", "upper"):
        assert again[name].equals(finished.predictions[name])


@pytest.mark.full
@pytest.mark.parametrize("y", [2 * A[:40], np.ones(40), np.zeros(40)])
def test_an_exact_fit_has_a_tiny_deviation(y):
    finished = studies.run("regression", {"a": A[:40], "y": y}, settings=SMALL | {"generations": 2})
    assert all(0 < each < 1e-6 for each in finished.predictions["deviation"].to_pylist())


@pytest.mark.full
def test_a_few_rows_do_not_claim_certainty():
    data = {name: values[:3] for name, values in DATA.items()}
    finished = studies.run("regression", data, settings=SMALL | {"test_share": 0})
    assert min(finished.predictions["deviation"].to_pylist()) > 100


@pytest.mark.full
def test_a_plug_in_searches_for_both_trees_unless_it_asks_for_stages():
    class Mine(TableProblem):
        loss = "crps"

    data, tiny = {k: v[:50] for k, v in DATA.items()}, {"target": "y", "generations": 1}
    for more, trees in (({}, 2), ({"staged": True, "scaling": True}, 1)):
        finished = studies.run(Mine, data, settings=tiny | more)
        assert len(finished.model["solutions"][0]["trees"]) == trees
        assert len(finished.model["formulas"]) == 2 and "lower" in finished.predictions.column_names
    with pytest.raises(InputError, match="staged"):
        studies.run(Mine, data, settings=tiny | {"staged": True})


def test_a_searched_form_counts_as_fitted_and_a_line_by_its_coefficients():
    line = ("add", ("mul", 2.0, "a"), ("mul", 3.0, "b"), 1.0)
    wave = ("add", ("mul", 2.0, "a"), ("mul", 3.0, ("sin", ("mul", "b", "c"))), 1.0)
    assert (degrees_of_freedom(line, 9), degrees_of_freedom(wave, 12)) == (3, 9)
