"""SMGP as a whole: its fitness, its forecasts and its stored weights."""

import functools
import json

import numpy as np
import pytest
from deap import gp

from evoray.engine import InputError
from evoray.problems.rainfall.smgp import SMGP, SMGPSettings
from evoray.storage.arrays import column_view
from evoray.studies import predict, run
from evoray.weather import RAIN_LAGS
from tests.problems import reference
from tests.problems.specimens import (
    SMALL,
    STATION,
    TEST,
    TRAIN,
    desert,
    make_problem,
    random_population,
    unpacked,
)
from tests.studies.specimens import ISLANDS, substance
from tests.weather.stations import with_rain

TABLE = SMGP.training_matrix(STATION.before(TEST.first), TRAIN, SMGPSettings()).table


def small_run(station=STATION, out=None, **changes):
    settings = SMALL | {"paths": 201, "draws": 10, "sample": 20} | changes
    return run("smgp", station, train=TRAIN, test=TEST, preset="paper", settings=settings, out=out)


fitted = functools.cache(small_run)


def test_the_paper_preset_is_table_3():
    names = ("population", "generations", "max_depth", "crossover", "mutation", "elitism")
    assert [SMGP.presets["paper"][name] for name in names] == [1200, 35, 11, 0.83, 0.36, 0.04]


def test_fitness_is_the_rmse_of_the_unweighted_sum():
    problem = make_problem(SMGP, TABLE)
    population, sets = random_population(problem, 60), list(problem.genome.trees.values())
    lags, expected = [column_view(TABLE, lag) for lag in RAIN_LAGS], []
    for each in unpacked(problem, population):
        with np.errstate(all="ignore"):
            outputs = [gp.compile(tree, sets[0])(*lags) for tree in each.trees[:3]]
            total = np.choose(reference.branches(TABLE, each.genes), outputs)
            total = total + gp.compile(each.trees[3], sets[3])(column_view(TABLE, "t"))
        total = np.where(np.isfinite(total), np.maximum(total, 0), np.nan).astype("f8")
        expected.append(reference.rmse(total - column_view(TABLE, "target")))
    close = np.isclose(problem.evaluate(population).fitness, expected, rtol=1e-4)
    assert close.mean() > 0.9  # a wave of a large phase magnifies the last bits of log and pow


def test_time_and_frequencies_occur_only_inside_a_wave():
    problem, rng = make_problem(SMGP, TABLE), np.random.default_rng(0)
    population = random_population(problem, 50)
    bred = problem.make_breeder().offspring(population, problem.evaluate(population), 50, rng)
    for each in unpacked(problem, bred):
        tree = each.trees[3]
        waves = [
            tree.searchSubtree(k) for k, node in enumerate(tree) if node.name in ("sin", "cos")
        ]
        inside = {k for wave in waves for k in range(wave.start, wave.stop)}
        timed = {k for k, node in enumerate(tree) if node.ret.__name__ in ("Time", "Frequency")}
        assert tree[1].ret.__name__ == "Intercept" and timed and timed <= inside


@pytest.mark.parametrize("equation", [6, 7, 8])
def test_a_forecast_is_the_median_of_the_paths_with_their_interval(equation):
    finished = fitted(equation=equation)
    paths = SMGP.load(json.loads(finished.files()["model.json"])).paths(STATION, TEST, 201, seed=0)
    rows = finished.predictions.to_pandas().query("split == 'test'")
    expected = np.quantile(paths, [0.025, 0.5, 0.975], axis=0).T
    np.testing.assert_allclose(rows[["lower", "predicted", "upper"]], expected, rtol=1e-6)
    assert paths.min() >= 0 and (rows.lower < rows.upper).mean() > 0.9
    inside = rows.actual.between(rows.lower, rows.upper).mean()
    assert finished.result["test"]["coverage"] == pytest.approx(inside)


def test_weights_move_no_score_and_fixed_weights_give_the_plain_sum():
    fixed = fitted(equation="fixed")
    assert fixed.model["trees"] == fitted(equation=8).model["trees"]
    best = fixed.result["search"]["best_fitness"]
    assert fixed.result["train"]["rmse"] == pytest.approx(best / 10, rel=1e-5)


def test_the_training_error_does_not_know_the_true_direction():
    # With the direction read from the outcome, the weights would about halve the error.
    assert (
        fitted(equation=8).result["train"]["rmse"]
        > fitted(equation="fixed").result["train"]["rmse"] * 0.8
    )


def test_the_test_years_actual_values_change_no_sampled_direction():
    def directions(station):
        stored = small_run(station).model
        plain = {k: v for k, v in stored.items() if k in fitted(equation="fixed").model}
        sums = SMGP.load(plain | {"equation": "fixed"}).forecast(station, TEST).predicted
        moves = SMGP.load(stored).paths(station, TEST, 50, 3) - sums
        return np.sign(moves) * (np.abs(moves) > 1e-5 * sums), sums  # a weight of 1 tells none

    (before, sums), (after, other_sums) = map(directions, (STATION, with_rain(STATION, 9, "2004")))
    assert not np.array_equal(sums, other_sums)
    told = (before != 0) & (after != 0) & (sums > 0) & (other_sums > 0)
    assert told.mean() > 0.7 and 0.2 < np.mean(before[told] > 0) < 0.8
    assert np.array_equal(before[told], after[told])


def test_a_desert_has_finite_paths():
    rows = small_run(desert()).predictions.to_pandas()
    assert np.isfinite(rows[["lower", "predicted", "upper"]]).all(axis=None)
    assert 0 <= rows.lower.min() < 1e-6


@pytest.mark.parametrize("settings", [{}, ISLANDS], ids=["one", "islands"])
def test_a_checkpoint_holds_the_weights(tmp_path, settings):
    small_run(out=tmp_path / "extended", **settings | {"generations": 2, "paths": 5})
    for name in ("extended", "whole"):
        small_run(out=tmp_path / name, **settings | {"generations": 3, "paths": 5})
    assert substance(tmp_path / "extended") == substance(tmp_path / "whole")


@pytest.mark.parametrize(
    "damage",
    [
        lambda model: model["raising"]["day"].pop(),
        lambda model: model["lowering"]["branch"].__setitem__(0, 3),
        lambda model: model["chain"].update(raising_ends=0),
        lambda model: model.update(equation=7),
    ],
)
def test_damaged_weights_are_refused(tmp_path, damage):
    model = json.loads(fitted(equation=8).files()["model.json"])
    damage(model)
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=r"model\.json"):
        predict(tmp_path, STATION)
