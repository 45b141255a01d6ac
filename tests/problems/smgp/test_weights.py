"""Algorithms 2 and 3: the weights that a generation proposes, and those that it keeps."""

import numpy as np
import pytest
from scipy import stats

from evoray.problems.rainfall.smgp.weights import IN_USE, LOWERING, RAISING, unit_weights, updated


def update(seasonal, routed, actual, equation=8, prior=None):
    seasonal, routed = (np.array(part, float, ndmin=2) for part in (seasonal, routed))
    prior = unit_weights(equation, len(routed)) if prior is None else prior
    parts = np.broadcast_to(seasonal, routed.shape).copy(), routed, np.array(actual, float, ndmin=1)
    return updated(prior, equation, *parts, draws=100, rng=np.random.default_rng(0))


def mean(beta):
    return beta[0] / (beta[0] + beta[1])


def test_each_day_and_direction_gets_scipys_fit_to_the_ratios():
    rng = np.random.default_rng(0)
    actual = rng.uniform(500, 1500, 20)
    ratios = np.hstack([rng.uniform(1.5, 2.2, (20, 30)), rng.uniform(0.2, 0.6, (20, 20))])
    weights = update(100, ratios * actual[:, None] - 100, actual)[0]
    for day, row in enumerate(ratios):
        for direction, sample in ((LOWERING, 1 / row[:30]), (RAISING, row[30:].clip(min=0.3))):
            expected = stats.beta.fit(sample, floc=0, fscale=1)[:2]
            assert weights[day, direction, :2] == pytest.approx(expected, rel=1e-6)


def test_a_direction_that_nobody_needs_keeps_its_prior():
    weights = update(0, [200, 200], 100)[0, 0]
    assert mean(weights[LOWERING]) == pytest.approx(0.5)
    assert weights[RAISING].tolist() == [1, 0, 0]


def test_a_proposal_that_does_worse_than_the_prior_is_rejected():
    outputs = [150, 200, 250, 300]
    sharp = unit_weights(8, 1)
    sharp[0, 0, LOWERING] = 4.19e5, 5.81e5, 0  # the least-squares weight, without spread
    assert update(0, outputs, 100, prior=sharp)[0, 0, LOWERING].tolist() == [4.19e5, 5.81e5, 1]
    assert mean(update(0, outputs, 100)[0, 0, LOWERING]) == pytest.approx(0.475, abs=0.01)


def test_in_a_desert_the_weight_stays_at_its_upper_bound():
    weights = update(0, [0, -5, 0], 0)[0, 0]
    assert mean(weights[LOWERING]) >= 0.999 and weights[:, IN_USE].tolist() == [1, 0]
    assert mean(update(0, [50, 80], 0)[0, 0, LOWERING]) == pytest.approx(0.001)


def test_equation_6_takes_the_share_that_blends_nearest():
    assert mean(update(100, [500], 200, equation=6)[0, 0, LOWERING]) == pytest.approx(0.75)
    assert mean(update(100, [500], 900, equation=6)[0, 0, RAISING]) == pytest.approx(0.001)


def test_equation_7_fits_the_seasonal_weight_first():
    first, second = map(mean, update(400, [300], 500, equation=7)[:, 0, LOWERING])
    assert first == pytest.approx(0.5) and second >= 0.999
    first, second = map(mean, update(100, [300], 1000, equation=7)[:, 0, RAISING])
    assert (first, 100 / first + 300 / second) == pytest.approx((0.3, 1000), rel=2e-3)
