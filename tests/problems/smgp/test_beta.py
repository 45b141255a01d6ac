"""Beta fits and draws, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from evoray.operators.random_state import state_from
from evoray.problems.rainfall.smgp.beta import MOST_CONCENTRATED, draw_beta, fit_beta
from evoray.problems.rainfall.smgp.weights import LEAST, MOST

shapes = st.floats(0.2, 200)


@njit
def draws(a, b, rng_state, count):
    return np.array([draw_beta(a, b, rng_state) for _ in range(count)])


@given(shapes, shapes, st.integers(5, 50), st.integers(0, 1000))
def test_a_fit_equals_scipys(a, b, count, seed):
    sample = np.append(np.random.default_rng(seed).beta(a, b, count).clip(LEAST, MOST), 0.5)
    assert fit_beta(sample) == pytest.approx(stats.beta.fit(sample, floc=0, fscale=1)[:2], rel=1e-6)


@given(st.lists(st.sampled_from([LEAST, 0.3, 0.99, MOST]), min_size=1, max_size=50))
def test_a_sample_at_the_bounds_has_a_fit_that_no_neighbour_beats(values):
    a, b = fit_beta(np.array(values))
    if len(set(values)) == 1:
        assert (a / (a + b), a + b) == pytest.approx((values[0], MOST_CONCENTRATED))
        return
    near = [(a * x, b * y) for x in (0.99, 1, 1.01) for y in (0.99, 1, 1.01)]
    assert max(near, key=lambda pair: stats.beta.logpdf(values, *pair).sum()) == (a, b)


@pytest.mark.parametrize(("a", "b"), [(0.3, 0.5), (1, 1), (2, 9), (0.7, 40), (6e5, 4e5)])
def test_draws_follow_the_beta_distribution(a, b):
    sample = draws(float(a), float(b), state_from(np.random.default_rng(0)), 20_000)
    assert stats.kstest(sample, stats.beta(a, b).cdf).pvalue > 0.001
