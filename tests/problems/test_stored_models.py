"""Fitted `dgp` and `rain-gp` models: what they forecast, store and refuse."""

import json
from datetime import date

import numpy as np
import pytest

from evoray.problems.rainfall.dgp import DGP
from evoray.problems.rainfall.gp import RainGP
from evoray.storage.arrays import column_view
from evoray.studies import Progress, predict, run
from evoray.weather import Period, month_index
from tests.problems.specimens import (
    SMALL,
    STATION,
    TEST,
    TRAIN,
    ZERO,
    constant,
    desert,
    make_problem,
    model_of,
    one,
    random_population,
    rule_genes,
    training_table,
)
from tests.weather.stations import with_gaps, with_rain

STATIONS = {
    "usual": STATION,
    "desert": desert(),
    "gaps": with_gaps(STATION, "1999-05-05", "2002-08-01:2002-08-09"),
}
ENDS_WITH_2005 = STATION.before(date(2006, 1, 1))


def formula_model(tree):
    problem = make_problem(RainGP)
    return model_of(problem, one(problem, [tree]))


def dgp_model(trees, genes):
    problem = make_problem()
    return model_of(problem, one(problem, trees, genes))


def through_json(model):
    return json.loads(json.dumps(model.stored()))


@pytest.mark.parametrize("name", STATIONS)
@pytest.mark.parametrize(("model", "changes"), [("dgp", {"penalty": 0}), ("rain-gp", {})])
def test_without_a_penalty_the_training_error_is_the_best_fitness(model, changes, name):
    settings = SMALL | changes | {"max_dropped": 1}
    result = run(
        model, STATIONS[name], train=TRAIN, test=TEST, preset="paper", settings=settings
    ).result
    assert result["train"]["rmse"] == pytest.approx(result["search"]["best_fitness"] / 10, rel=1e-5)


@pytest.mark.parametrize("name", STATIONS)
def test_a_stored_dgp_forecasts_what_the_search_scored_less_the_penalty(name):
    station, table = STATIONS[name], training_table(STATIONS[name])
    problem, unpenalised = make_problem(table=table), make_problem(table=table, penalty=0)
    population = random_population(problem, 200)
    best = population.take(problem.evaluate(population).ranking()[:5])
    errors = []
    for k in range(len(best)):
        model = DGP.load(through_json(model_of(problem, best.take([k]), station)))
        forecast = model.forecast(station, TRAIN)
        predicted = forecast.predicted[np.isin(forecast.days, column_view(table, "date"))]
        errors.append(np.sqrt(np.mean((10 * predicted - column_view(table, "target")) ** 2)))

    np.testing.assert_allclose(errors, unpenalised.evaluate(best).fitness, rtol=1e-5)
    assert problem.evaluate(best).fitness.sum() > 1.001 * sum(errors)


@pytest.mark.parametrize("model", ["dgp", "rain-gp"])
def test_predict_repeats_the_runs_forecasts_from_the_model_file_alone(model, tmp_path):
    finished = run(model, STATION, train=TRAIN, test=TEST, preset="paper", settings=SMALL)
    (tmp_path / "model.json").write_bytes(finished.files()["model.json"])
    again = predict(tmp_path, STATION, period=TEST)
    tested = finished.predictions.slice(finished.result["train"]["rows"])
    for column in ("date", "predicted", "climatology", "actual"):
        assert again[column].to_pylist() == tested[column].to_pylist()


def test_forecasts_are_in_millimetres_and_never_negative():
    assert set(formula_model(constant(250)).forecast(STATION, TEST).predicted) == {25}
    assert set(formula_model(constant(-250)).forecast(STATION, TEST).predicted) == {0}


INVERSE = ["pow", "r_t1", ("exponent", -1.0)]
DROUGHT = with_rain(STATION, 0.0, "2004-06-01:2004-07-31")


@pytest.mark.parametrize(
    "tree",
    [INVERSE, ["sub", *ZERO, *INVERSE], ["sub", *INVERSE, *INVERSE]],
    ids=["inf", "-inf", "nan"],
)
def test_the_months_training_mean_stands_in_for_a_non_finite_output(tree):
    table = training_table()
    actual, months = column_view(table, "target"), column_view(table, "month")
    means_mm = np.array([actual[months == month].mean() / 10 for month in range(12)])
    for model in formula_model(tree), dgp_model([tree] * 3, rule_genes()):
        forecast = model.forecast(DROUGHT, TEST)
        dry = model.target.observed(DROUGHT, forecast.days - 31) == 0
        assert forecast.fallbacks == dry.sum() >= 31
        expected = means_mm[month_index(forecast.days[dry])]
        np.testing.assert_allclose(forecast.predicted[dry], expected, atol=1e-3)
        assert (forecast.predicted[~dry] <= 0.1).all()


def test_a_branch_that_is_not_chosen_causes_no_fallback():
    assert (
        dgp_model([["r_t1"], INVERSE, INVERSE], rule_genes()).forecast(DROUGHT, TEST).fallbacks == 0
    )


def test_a_month_without_training_rows_falls_back_on_the_mean_of_all():
    january = training_table().slice(0, 31)
    problem = make_problem(RainGP, january)
    mean_mm = column_view(january, "target").mean() / 10
    model = model_of(problem, one(problem, [INVERSE]))
    assert model.fallback_mm == pytest.approx([mean_mm] * 12, abs=1e-3)


def test_predict_reports_its_fallbacks(tmp_path):
    stored = run("rain-gp", STATION, train=TRAIN, test=TEST, preset="paper", settings=SMALL).model
    (tmp_path / "model.json").write_text(json.dumps(stored | {"trees": [INVERSE]}))
    notes = []

    class Notes(Progress):
        def note(self, text):
            notes.append(text)

    predict(tmp_path, DROUGHT, period="2004-07-10:2004-07-19", progress=Notes())
    assert any("10 days" in note and "fallback" in note for note in notes)


@pytest.mark.parametrize(
    ("tree", "last"),
    [
        (["r_t1"], "2006-01-01"),
        (["r_t2"], "2006-02-01"),
        (["add", "r_y1", "r_t3"], "2006-03-04"),
        (["r_y1"], "2006-12-01"),
        (["r_y10"], "2015-12-01"),
        # NaN does not always reach the output: x / 0 is 1 whatever x is.
        (["div", "r_t1", "sub", "r_y1", "r_y1"], "2006-01-01"),
    ],
)
def test_a_formula_forecasts_as_far_as_its_lags_are_known(tree, last):
    model = formula_model(tree)
    forecast = model.forecast(ENDS_WITH_2005, Period.parse("2005-12-01:2020"))
    assert forecast.days.tolist() == Period.parse(f"2005-12-01:{last}").days().tolist()
    assert forecast.fallbacks == 0

    hindsight = model.forecast(STATION, Period.parse(f"2005-12-01:{last}"))
    assert forecast.predicted.tolist() == hindsight.predicted.tolist()


def test_dgp_needs_only_the_rules_predictor_and_the_chosen_branchs_lags():
    model = dgp_model([["r_t1"], ["r_y1"], ["r_y2"]], rule_genes("r_t6"))
    year = Period.parse("2006")
    forecast, hindsight = model.forecast(ENDS_WITH_2005, year), model.forecast(STATION, year)

    days, branch = year.days(), model.branches(model.target.lag_matrix(STATION, year).table)
    predictor_known = days <= days[0] + 5 * 31
    expected = predictor_known & ((branch != 0) | (days == days[0]))
    assert 1 < expected.sum() < predictor_known.sum()
    assert forecast.days.tolist() == days[expected].tolist()
    assert forecast.predicted.tolist() == hindsight.predicted[expected].tolist()


def test_a_gap_in_a_lag_that_is_read_leaves_no_forecast_beyond_the_end():
    station = with_gaps(ENDS_WITH_2005, "2005-06-01:2005-06-30")
    days = formula_model(["r_y1"]).forecast(station, Period.parse("2006-02-01:2006-08-31")).days
    # Up to 3 days of a window are filled.
    known = [Period.parse(p).days() for p in ("2006-02-01:2006-05-04", "2006-06-28:2006-08-31")]
    assert days.tolist() == np.concatenate(known).tolist()


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["trees"], [["r_t1"]]),
        (["trees", 0], []),
        (["trees", 0], ["add", "r_t1"]),
        (["trees", 0], ["r_t1", "r_t1"]),
        (["trees", 0], ["r_t12"]),
        (["trees", 0], ["add", "r_t1", ["constant", None]]),
        (["rules"], []),
        (["rules", 3, "predictor"], "target"),
        (["rules", 3, "order"], 0),
        (["rules", 3, "order"], 7),
        (["rules", 3, "lower", "tenths_mm"], None),
        (["rules", 3, "lower", "tenths_mm"], 1e9),
        (["rules", 3, "upper", "tenths_mm"], 1e300),
        (["fallback_mm"], [1.0]),
        (["fallback_mm", 0], -1),
        (["target", "window"], 0),
    ],
)
def test_a_damaged_model_is_refused(path, value):
    stored = part = through_json(dgp_model([["r_t1"]] * 3, rule_genes()))
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises(ValueError, match="validation error"):
        DGP.load(stored)
