"""Values under a known distribution: closed forms, parity, monotonicity and implied θ."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from evoray.engine import InputError
from evoray.pricing import Contract
from evoray.pricing.distributions.families import FittedNIG, Gamma, Normal, Sample
from evoray.pricing.distributions.fitting import choose_tiltable
from evoray.pricing.distributions.nig import NIG
from evoray.pricing.valuation import Valuation, implied_theta

RAIN = np.random.default_rng(0).gamma(4, 25, 500)
NORMAL, SKEWED = Normal(100, 30, 25), FittedNIG(NIG(0.08, 0.04, 60, 35), 1000)
DISTRIBUTIONS = [Sample(RAIN), NORMAL, Gamma(0, 0.1, 4, 25, 30), SKEWED]
few = settings(max_examples=6)
distributions, strikes, thetas = (
    st.sampled_from(DISTRIBUTIONS),
    st.floats(0, 300),
    st.floats(-0.01, 0.01),
)


def contract(payoff, strike=None, **terms):
    return Contract(index="rain", period="2016-03", payoff=payoff, strike=strike, **terms)


def value(distribution, payoff, strike=None, theta=0.0, discount=1.0, **terms):
    return Valuation.of(contract(payoff, strike, **terms), distribution, theta, discount)


@pytest.mark.parametrize(("strike", "theta"), [(60, 0), (100, 0.01), (135, 0), (135, -0.02)])
def test_options_on_a_normal_index_have_bacheliers_values(strike, theta):
    d, scale = (100 + theta * 30**2 - strike) / 30, 0.97 * 20
    call, put, digital = (
        value(NORMAL, payoff, strike, theta, 0.97, tick=20) for payoff in ("call", "put", "digital")
    )
    assert call.price == pytest.approx(scale * 30 * (d * norm.cdf(d) + norm.pdf(d)), rel=1e-6)
    assert put.price == pytest.approx(scale * 30 * (norm.pdf(d) - d * norm.cdf(-d)), rel=1e-6)
    assert digital.price == pytest.approx(scale * norm.cdf(d), rel=1e-3)
    assert (call.delta, put.delta) == pytest.approx(scale * (norm.cdf(d) - np.arange(2)), rel=3e-3)
    assert call.gamma == pytest.approx(scale * norm.pdf(d) / 30, rel=3e-3)
    assert call.payout_chance == pytest.approx(norm.sf(strike, 100, 30), abs=1e-4)


def test_a_future_on_a_normal_index_is_not_discounted():
    future = value(NORMAL, "future", theta=0.01, discount=0.9)
    parts = future.expected_payoff, future.risk_loading, future.discounting, future.price
    assert parts == pytest.approx((100, 9, 0, 109))
    assert (future.delta, future.gamma) == (1, 0)
    levels = [float(level) for level in future.quantiles]
    assert list(future.quantiles.values()) == pytest.approx(norm.ppf(levels, 100, 30), abs=1e-3)
    assert value(NORMAL, "future").standard_error == pytest.approx(30 / 5)


@few
@given(distributions, strikes, thetas, st.floats(0.8, 1))
def test_put_call_parity(distribution, strike, theta, discount):
    call, put, swap, straddle, future = (
        value(distribution, payoff, strike, theta, discount).price
        for payoff in ("call", "put", "swap", "straddle", "future")
    )
    assert [call - put, swap] == pytest.approx([discount * future] * 2, abs=1e-7)
    assert call + put == pytest.approx(straddle)


@few
@given(distributions, strikes, st.floats(0, 100), thetas)
def test_a_higher_strike_lowers_a_call_and_raises_a_put(distribution, strike, step, theta):
    def gain(payoff):
        low, high = (value(distribution, payoff, k, theta).price for k in (strike, strike + step))
        return high - low

    assert -step - 1e-7 <= gain("call") <= 1e-9
    assert -1e-9 <= gain("put") <= step + 1e-7
    assert gain("digital") <= 1e-9


@few
@given(distributions, strikes, thetas, st.floats(1, 200))
def test_theta_raises_a_call_and_a_cap_lowers_it(distribution, strike, theta, cap):
    plain = value(distribution, "call", strike, theta, 0.95)
    assert plain.price == pytest.approx(
        plain.expected_payoff + plain.risk_loading + plain.discounting
    )
    assert value(distribution, "call", strike, theta + 0.001, 0.95).price >= plain.price - 1e-9
    assert (
        value(distribution, "call", strike, theta, 0.95, cap=cap).price
        <= min(plain.price, cap) + 1e-9
    )


@few
@given(distributions, st.sampled_from(["future", "call", "put", "digital"]), thetas)
def test_a_quote_implies_the_theta_that_gave_it(distribution, payoff, theta):
    quote = value(distribution, payoff, 90, theta, 0.98).price
    found = implied_theta(contract(payoff, 90), distribution, distribution, quote, 0.98)
    assert found == pytest.approx(theta, abs=3e-5 if payoff == "digital" else 1e-8)  # a grid's step


@pytest.mark.parametrize("strike", [pytest.param(50, marks=pytest.mark.full), 200])
def test_the_misfit_of_the_transformed_distribution_is_no_part_of_the_price(strike):
    paths, call = Sample(RAIN), contract("call", strike)
    fit, _ = choose_tiltable(paths, floor=0)
    plain = value(paths, "call", strike)
    barely, loaded, shunned = (Valuation.of(call, paths, t, 1, fit) for t in (1e-12, 0.003, -0.2))
    assert isinstance(fit, FittedNIG)
    assert (barely.price, barely.delta) == pytest.approx((plain.price, plain.delta))
    assert loaded.expected_payoff == plain.price and shunned.price >= 0
    assert loaded.risk_loading == pytest.approx(value(fit, "call", strike, 0.003).risk_loading)
    assert implied_theta(call, paths, fit, loaded.price) == pytest.approx(0.003)


def test_a_theta_outside_the_range_is_refused_with_the_range():
    with pytest.raises(InputError, match=r"theta=0\.05 .* -0\.12 .* 0\.04 "):
        value(SKEWED, "future", theta=0.05)
    with pytest.raises(InputError, match=r"theta=1 .*sample"):
        value(Sample(RAIN), "future", theta=1)


def test_a_quote_that_no_theta_gives_is_refused_with_the_prices_that_one_can():
    with pytest.raises(InputError, match=r"quote 2\b.* (1|0\.9\d+)\."):
        implied_theta(contract("digital", 100), NORMAL, NORMAL, 2)


@pytest.mark.parametrize("theta", [0, pytest.param(0.005, marks=pytest.mark.full)])
def test_the_standard_error_is_the_spread_over_fresh_samples(theta):
    samples = np.random.default_rng(1).normal(100, 30, (300, 200))
    values = [value(Sample(each), "call", 110, theta) for each in samples]
    stated = np.mean([each.standard_error for each in values])
    assert stated == pytest.approx(np.std([each.price for each in values]), rel=0.1)


@pytest.mark.parametrize("actual", [-5, 80, 400])
def test_crps_equals_its_definition(actual):
    pairs = np.abs(RAIN - actual).mean() - np.abs(RAIN - RAIN[:, None]).mean() / 2
    assert Sample(RAIN).discretised().crps(actual) == pytest.approx(pairs)
    z = (actual - 100) / 30
    closed = 30 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    assert NORMAL.discretised().crps(actual) == pytest.approx(closed, rel=1e-6)
