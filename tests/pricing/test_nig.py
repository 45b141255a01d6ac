"""The NIG fit and the Esscher transform, against SciPy."""

import re

import numpy as np
import pytest
from scipy import integrate, stats

from evoray.pricing.distributions.families import FittedNIG, Gamma, Normal, Sample
from evoray.pricing.distributions.fitting import choose_tiltable, fit_distribution
from evoray.pricing.distributions.nig import MAX_ALPHA, NIG

KNOWN = [NIG(0.08, 0.04, 60, 35), NIG(1.5, -0.6, 2, 1), NIG(0.02, 0.0, 600, 80)]


def in_scipy(nig):
    return stats.norminvgauss(nig.alpha * nig.delta, nig.beta * nig.delta, nig.mu, nig.delta)


def scipys_best(sample):
    """The mean log-likelihood of SciPy's fit."""
    z = (sample - sample.mean()) / sample.std()
    return stats.norminvgauss.logpdf(z, *stats.norminvgauss.fit(z)).mean() - np.log(sample.std())


@pytest.mark.parametrize("nig", KNOWN)
def test_density_and_moments_equal_scipys(nig):
    theirs = in_scipy(nig)
    x = theirs.mean() + theirs.std() * np.linspace(-6, 6, 25)
    assert nig.log_density(x) == pytest.approx(theirs.logpdf(x))
    assert (nig.mean, nig.std) == pytest.approx((theirs.mean(), theirs.std()))


@pytest.mark.parametrize(
    "nig", [KNOWN[1], *(pytest.param(KNOWN[k], marks=pytest.mark.full) for k in (0, 2))]
)
def test_em_recovers_known_parameters(nig):
    fit = NIG.fit(in_scipy(nig).rvs(100_000, random_state=1))
    assert (fit.alpha, fit.delta) == pytest.approx((nig.alpha, nig.delta), rel=0.06)
    assert fit.beta == pytest.approx(nig.beta, abs=0.04 * nig.alpha)
    assert fit.mu == pytest.approx(nig.mu, abs=0.04 * nig.std)


@pytest.mark.parametrize("nig", KNOWN)
def test_em_is_within_a_millionth_of_scipys_mean_log_likelihood(nig):
    sample = in_scipy(nig).rvs(2000, random_state=2)
    assert NIG.fit(sample).log_density(sample).mean() == pytest.approx(
        scipys_best(sample), abs=1e-6
    )


@pytest.mark.parametrize(
    "kind",
    ["uniform", *(pytest.param(each, marks=pytest.mark.full) for each in ("normal", "gamma"))],
)
def test_a_sample_that_no_nig_has_the_moments_of_is_fitted_all_the_same(kind):
    rng = np.random.default_rng(3)
    sample = rng.gamma(4, 25, 2000) if kind == "gamma" else getattr(rng, kind)(size=2000)
    assert 3 * stats.kurtosis(sample) - 5 * stats.skew(sample) ** 2 < 0.3
    fit = NIG.fit(sample)
    assert abs(fit.beta) < fit.alpha <= 1.000001 * MAX_ALPHA / sample.std()
    assert fit.mean == pytest.approx(sample.mean(), abs=1e-3 * sample.std())
    assert fit.log_density(sample).mean() > scipys_best(sample) - 2e-3


@pytest.mark.parametrize("theta", [-0.02, 0, 0.015])
@pytest.mark.parametrize(
    ("distribution", "theirs", "low"),
    [
        (FittedNIG(KNOWN[0], 100), in_scipy(KNOWN[0]), -900),
        (Normal(100, 30, 30), stats.norm(100, 30), -900),
        (Gamma(0, 0, 4, 25, 30), stats.gamma(4, scale=25), 0),
    ],
    ids=["nig", "normal", "gamma"],
)
def test_the_esscher_price_equals_numerical_integration(distribution, theirs, low, theta):
    outcomes = distribution.discretised(theta)
    x = np.linspace(low, 3000, 2 * (3000 - low) + 1)  # with the strikes at the ends of panels
    weights = np.exp(theta * x) * theirs.pdf(x)
    for pays in (lambda x: x, lambda x: np.maximum(x - 110, 0), lambda x: np.maximum(70 - x, 0)):
        expected = integrate.simpson(pays(x) * weights) / integrate.simpson(weights)
        assert outcomes.mean(pays(outcomes.values)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("theta", [-0.119, -0.05, 0.01, 0.0399])
def test_a_future_has_its_closed_form(theta):
    nig, outcomes = KNOWN[0], FittedNIG(KNOWN[0], 100).discretised(theta)
    skew = nig.beta + theta
    expected = nig.mu + nig.delta * skew / np.sqrt(nig.alpha**2 - skew**2)
    assert outcomes.mean(outcomes.values) == pytest.approx(expected, rel=1e-6)


def test_a_gamma_fit_equals_scipys_and_keeps_the_dry_years():
    wet = np.random.default_rng(0).gamma(1.5, 8, 24)
    distribution = fit_distribution(np.append(wet, np.zeros(6)), 0, None, skewed=True)
    shape, _, scale = stats.gamma.fit(wet, floc=0)
    assert (distribution.at_floor, distribution.shape, distribution.scale) == pytest.approx(
        (0.2, shape, scale)
    )
    grown = 0.8 * (1 - 0.03 * scale) ** -shape  # the wet part's moment generating function
    assert distribution.discretised(0.03).probabilities[0] == pytest.approx(0.2 / (0.2 + grown))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda rng: rng.gamma(4, 25, 10), "10 values"),
        (lambda rng: rng.gamma(4, 25, 2000) * (rng.random(2000) < 0.7), r"\b(29|30|31)%"),
        (lambda rng: rng.normal(rng.choice([100, 200], 2000), 5), "Kolmogorov-Smirnov"),
    ],
)
def test_where_no_nig_suits_the_sample_itself_is_tilted_and_that_is_said(make, reason):
    values = make(np.random.default_rng(0))
    distribution, note = choose_tiltable(Sample(values), floor=0)
    assert re.search(reason, note) and isinstance(distribution, Sample)
    outcomes = distribution.discretised(0.01)
    expected = np.average(values, weights=np.exp(0.01 * values))
    assert outcomes.mean(outcomes.values) == pytest.approx(expected)


def test_paths_that_suit_an_nig_get_one():
    distribution, note = choose_tiltable(
        Sample(in_scipy(KNOWN[0]).rvs(2000, random_state=1)), floor=0
    )
    assert isinstance(distribution, FittedNIG) and f"alpha {distribution.nig.alpha:.4g}" in note
