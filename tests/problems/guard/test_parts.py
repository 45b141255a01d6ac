"""The guard's fitness, blocks, weight and seasonal means, against plain references."""

import numpy as np
import pytest
import statsmodels.api as sm

from evoray.problems.guard.member import Term, outputs
from evoray.problems.guard.rain import Ratios
from evoray.problems.guard.seasonal_mean import MonthlyMean, RainMean
from evoray.problems.guard.settings import GuardSettings
from evoray.problems.guard.validation import Validation
from evoray.problems.guard.wrapper import guarded_search
from evoray.problems.rainfall.dgp import DGP
from evoray.problems.rainfall.gp import RainGP
from evoray.problems.rainfall.smgp import SMGP
from evoray.storage.arrays import column_view
from evoray.weather import RAIN_LAGS, Period, month_index, synthetic_station

HISTORY, TRAIN = synthetic_station(3, 1980, 2005, planted=True), Period.parse("1996:2005")
DAYS = Period.parse("1961:2000").days()
YEARS = (DAYS - DAYS[0]).astype(int) / 365.25


def problem_of(kind):
    settings = kind.Settings(**kind.presets["guarded"])
    search = guarded_search(kind)
    return search(settings, search.training_matrix(HISTORY, TRAIN, settings).table)


def explained(output, target):
    """By least squares on a constant and the output, unless that is flat."""
    flat = output.var() <= 1e-8 * np.mean(output**2)
    terms = np.column_stack([np.ones(len(output)), (output - output.mean()) / (output.std() or 1)])
    terms = terms[:, : 2 - flat]
    return np.sum((terms @ np.linalg.lstsq(terms, target)[0]) ** 2)


@pytest.mark.parametrize("kind", [RainGP, DGP, SMGP])
def test_fitness_is_the_error_of_least_squares_on_each_branch(kind):
    problem = problem_of(kind)
    population = problem.make_breeder().initial(40, np.random.default_rng(1))
    scores, table = problem.evaluate(population), problem.table
    target = column_view(table, "target").astype("f8")
    trees = [problem._fitness.evaluator.outputs(population, at) for at in range(population.trees)]
    assert np.isfinite(scores.fitness).sum() > 20
    for k in np.flatnonzero(np.isfinite(scores.fitness)):
        masks = [np.ones(len(target), bool)] * population.trees
        if kind is not RainGP:
            lag = column_view(table, RAIN_LAGS[int(population.genes[k, 0])])
            lower, upper = np.quantile(lag, population.genes[k, 1:], method="lower")
            masks[:3] = lag <= lower, (lag > lower) & (lag <= upper), lag > upper
        parts = zip(trees, masks, strict=True)
        gain = sum(explained(t[k, m].astype("f8"), target[m]) for t, m in parts if m.mean() >= 0.05)
        error = np.sqrt(np.mean(target**2) - gain / len(target))
        size = population.sizes()[k]
        assert scores.fitness[k] == pytest.approx(error * (1 + 0.0005 * size), rel=1e-5)
        if kind is not SMGP:  # whose trees share rows, so their gains only nearly add
            [member] = problem._members(population.take([k]))
            fitted = outputs(problem.wrapped.trees(problem.settings), [member], table)[0]
            assert np.sqrt(np.mean((target - fitted) ** 2)) == pytest.approx(error, rel=1e-5)


def test_each_row_is_unseen_by_a_member_that_saw_no_window_overlapping_it():
    problem = problem_of(DGP)
    days = column_view(problem.table, "date")
    seen = [column_view(problem.member_table(member, None), "date") for member in range(5)]
    distances = np.array([np.abs(days[:, None] - each).min(axis=1).astype(int) for each in seen])
    assert (distances.max(axis=0) > 31).all()
    assert all(0.7 < len(each) / len(days) < 0.8 for each in seen)


def test_a_term_stays_within_its_training_range():
    term = Term(tree=["x"]).fitted(np.array([1.0, 2, 3]), np.array([10.0, 20, 30]))
    assert term.of(np.array([-np.inf, 2.5, 1e30])).tolist() == [10, 25, 30]


def test_the_weight_is_least_squares_shrunk_by_the_yearly_t_statistic():
    rng = np.random.default_rng(1)
    signal = rng.standard_normal(len(DAYS))
    target = 0.3 * signal + 5 * rng.standard_normal(len(DAYS))
    yearly = np.bincount(DAYS.astype("datetime64[Y]").astype(int) + 9, signal * target)
    t = sm.OLS(yearly, np.ones(40)).fit().tvalues[0]
    result = Validation.of(2 * signal, 2 * target + signal, DAYS, evidence=0)
    assert result.weight == pytest.approx(sm.OLS(target + signal / 2, signal).fit().params[0], 1e-5)
    assert Validation.of(signal, target, DAYS, 2).t_statistic == pytest.approx(t, abs=0.01)
    half = Validation.of(2 * signal, 2 * target + signal, DAYS, result.t_statistic / 2**0.5)
    assert half.weight == pytest.approx(result.weight / 2, rel=1e-2)


def test_noise_seldom_earns_a_weight_even_if_it_persists_and_four_years_never_do():
    rng, days = np.random.default_rng(2), DAYS[::7]

    def persistent():
        return np.convolve(rng.standard_normal(len(days) + 12), np.ones(13), "valid")

    assert (
        np.mean([Validation.of(persistent(), persistent(), days, 2).weight > 0 for _ in range(200)])
        < 0.05
    )
    signal = persistent()[:200]
    assert Validation.of(signal, signal, days[:200], 2).weight == 0


def test_the_mean_rain_has_the_season_and_the_damped_trend_which_then_stops():
    season = 100 + 40 * np.cos(2 * np.pi * YEARS)
    totals = season * (1 + 0.004 * (YEARS - 20))
    mean = RainMean.fit(DAYS, totals, GuardSettings(guarded=True, members=2, half_life=9999))
    assert mean.trend == pytest.approx(0.75 * 0.004, rel=0.02)
    middle = slice(19 * 365, 21 * 365)
    assert mean.at(DAYS[middle]) == pytest.approx(totals[middle], abs=2)
    assert len(set(mean.at(np.array(["2005-06-01", "2045-06-01"], "datetime64[D]")))) == 1


def test_the_monthly_means_share_one_trend_in_standard_deviations():
    days = np.unique(DAYS.astype("datetime64[M]")).astype("datetime64[D]")
    month, years = month_index(days), np.arange(len(days)) / 12
    size = 60 + 50 * np.cos(2 * np.pi * month / 12)
    truth = 8 * size - 0.02 * size * years
    values = truth + size * np.random.default_rng(3).standard_normal(len(days))
    settings = GuardSettings(guarded=True, members=2, trend_damping=1)
    mean = MonthlyMean.fit(days, values, settings)
    assert mean.trend == pytest.approx(-0.02, abs=0.008)
    assert np.abs((mean.at(days) - truth) / size).mean() < 0.2


def test_ratios_give_the_quantiles_of_their_own_season():
    from scipy.stats import gamma

    shapes = np.where(np.abs(month_index(DAYS) - 6) <= 2, 2.0, 20.0)
    ratios = Ratios.fit(DAYS, np.random.default_rng(4).gamma(shapes, 1 / shapes))
    levels = np.array([0.05, 0.5, 0.95])
    for day, shape in (("2001-07-15", 2), ("2001-01-15", 20)):
        found = ratios.at(np.full(3, np.datetime64(day)), levels)
        assert found == pytest.approx(gamma.ppf(levels, shape, scale=1 / shape), abs=0.1)
