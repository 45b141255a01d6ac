"""The wavelet network, its start, its choice of lags and units, and its seasonal mean."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from sklearn.linear_model import LinearRegression, Ridge
from threadpoolctl import threadpool_limits

from evoray.baselines.temperature.wavelet import Wavelet
from evoray.baselines.temperature.wavelet.network import Network, hats
from evoray.baselines.temperature.wavelet.selection import initial_networks
from evoray.studies import run
from evoray.weather import Period
from evoray.weather.seasons import is_leap_day
from tests.baselines.daily_specimens import TEST, TRAIN, annual, fitted, hat, simulated
from tests.weather.stations import with_means, without_temperature

LINEAR = {"max_units": 0, "lags": 2}


def random_case(seed, units, width):
    rng = np.random.default_rng(seed)
    shapes = rng.normal(size=(units, width)), rng.uniform(0.5, 3, (units, width))
    network = Network(rng.normal(), rng.normal(size=width), rng.normal(size=units), *shapes)
    return network, rng.normal(size=(width, 30)), rng.normal(size=30)


def differences(network, inputs, target):
    def loss(vector):
        return np.mean((network.with_parameters(vector)(inputs) - target) ** 2) / 2

    at = network.parameters()
    return [(loss(at + step) - loss(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))]


CASES = st.builds(random_case, st.integers(0, 1000), st.integers(0, 3), st.integers(1, 7))


@given(CASES)
def test_the_output_is_equation_14(case):
    network, inputs, _ = case
    units = list(zip(network.weights, network.translations, network.dilations, strict=True))
    expected = [
        network.constant
        + network.links @ row
        + sum(w * math.prod(map(hat, (row - centre) / width)) for w, centre, width in units)
        for row in inputs.T
    ]
    np.testing.assert_allclose(network(inputs), expected, atol=1e-12)


@given(CASES)
def test_the_gradient_matches_finite_differences(case):
    network, inputs, target = case
    loss, gradient = network.loss_and_gradient(inputs, target)
    assert loss == pytest.approx(np.mean((network(inputs) - target) ** 2) / 2)
    np.testing.assert_allclose(gradient, differences(*case), atol=1e-7)


def test_the_gradient_holds_where_a_hat_is_zero():
    network = Network(0.0, np.ones(2), np.ones(1), np.zeros((1, 2)), np.ones((1, 2)))
    case = np.array([[1.0, -1, 1], [0.3, 0.5, 1]]), np.zeros(3)
    gradient = network.loss_and_gradient(*case)[1]
    np.testing.assert_allclose(gradient, differences(network, *case), atol=1e-7)


def test_each_elimination_drops_the_wavelet_that_refitting_misses_least():
    rng = np.random.default_rng(1)
    inputs = rng.normal(size=(2, 500))
    target = np.sin(2 * inputs[0]) * inputs[1] + inputs[0] + rng.normal(0, 0.3, 500)
    starts = initial_networks(inputs, target)

    def cost(units):
        # Enlarged, the direct links all but escape the penalty.
        terms = np.vstack([1e4 * inputs, units]).T
        ridge = Ridge(0.02 * len(target)).fit(terms, target)
        return np.sum((ridge.predict(terms) - target) ** 2) + ridge.alpha * np.sum(ridge.coef_**2)

    for size in (2, 3, 8):
        units = hats(inputs, starts[size].translations, starts[size].dilations)
        dropped = np.argmin([cost(np.delete(units, k, axis=0)) for k in range(size)])
        left = hats(inputs, starts[size - 1].translations, starts[size - 1].dilations)
        np.testing.assert_array_equal(left, np.delete(units, dropped, axis=0))
    linear = LinearRegression().fit(inputs.T, target)
    np.testing.assert_allclose(starts[0](inputs), linear.predict(inputs.T), atol=1e-8)


def one_unit(past):
    first, third = past[-1], past[-3]
    return 0.6 * first - 0.2 * third + 4 * hat((first - 1) / 2.5) * hat((third + 1) / 3)


def test_a_unit_and_its_lags_are_recovered():
    model = fitted(Wavelet, simulated(one_unit, annual), lags=4, max_units=2, max_cycles=1)
    assert (model.inputs, len(model.units), model.mean.cycles) == ((1, 3), 1, ())
    # The unit gives the anomalies a mean of their own, which the seasonal mean takes up.
    [unit], days = model.units, TRAIN.days()
    shift = np.mean(model.mean.at(days)) - 12.5
    assert model.links == pytest.approx((0.6, -0.2), abs=0.03)
    assert unit.weight == pytest.approx(4, abs=0.25)
    assert np.add(unit.translations, shift) == pytest.approx((1, -1), abs=0.15)
    assert unit.dilations == pytest.approx((2.5, 3), abs=0.15)
    assert model.variance.constant == pytest.approx(4, abs=0.2)


def test_both_schemes_and_the_paths_follow_the_stored_network():
    station = simulated(one_unit, annual)
    model = fitted(Wavelet, station, lags=3, min_units=1, max_units=1, significance=1, max_cycles=0)
    [unit], days = model.units, Period.parse("2000-12-29:2001-01-31").days()

    def step(past):
        lags = np.array(past[::-1][:3])
        shape = math.prod(map(hat, (lags - unit.translations) / unit.dilations))
        return model.constant + lags @ model.links + unit.weight * shape

    january, mean = Period.parse("2001-01-01:2001-01-31"), model.mean.at(days)
    seen = model.target.observed(station, days) - mean
    ahead, free = [step(seen[:k]) for k in range(3, len(days))], list(seen[:3])
    for _ in ahead:
        free.append(step(free))
    np.testing.assert_allclose(model.forecast(station, january).predicted, mean[3:] + ahead)
    np.testing.assert_allclose(model.free_run(station, january).predicted, (mean + free)[3:])
    paths = model.paths(station, january, 100, seed=1) - mean[3:]
    noise = [path[k] - step(path[:k]) for path in paths for k in range(3, 31)]
    assert (np.mean(noise), np.std(noise)) == pytest.approx((0, 2), abs=0.15)


@pytest.mark.full
def test_two_units_are_recovered():
    def step(past):
        return 0.5 * past[-1] + 3 * hat((past[-1] - 3) / 1.5) - 3 * hat((past[-1] + 3) / 1.5)

    model = fitted(Wavelet, simulated(step, annual, seed=1), lags=2, max_units=3)
    assert model.inputs == (1,)
    found = sorted((unit.weight, *unit.translations, *unit.dilations) for unit in model.units)
    np.testing.assert_allclose(found, [(-3, -3, 1.5), (3, 3, 1.5)], atol=0.25)


def test_a_linear_process_gets_no_unit_and_just_its_lags():
    station = simulated(lambda past: 0.8 * past[-1] - 0.25 * past[-2] + 0.15 * past[-6], annual)
    model = fitted(Wavelet, station, max_units=1, max_cycles=0)
    assert (model.inputs, model.units) == ((1, 2, 6), ())
    assert model.links == pytest.approx((0.8, -0.25, 0.15), abs=0.04)
    assert [len(step.inputs) for step in model.selection] == [7, 6, 5, 4, 3]
    forced = fitted(
        Wavelet, station, lags=4, min_units=1, max_units=1, significance=1, max_cycles=0
    )
    assert (forced.inputs, len(forced.units)) == ((1, 2, 3, 4), 1)


def with_cycles(years):
    slow, fast = 1.5 * np.cos(2 * np.pi * years / 3.3), np.sin(2 * np.pi * years * 365 / 50)
    return annual(years) + slow + 1.2 * np.sin(4 * np.pi * years) + fast


def fit_of_the_true_form(station):
    """The test year of a nonlinear least-squares fit that starts from the planted periods."""
    days = TRAIN.days()
    values = station.values("tavg_c")[: len(days)][~is_leap_day(days)]
    known, t = np.flatnonzero(~np.isnan(values)), np.arange(11 * 365)

    def curve(periods):
        angles = 2 * np.pi * t[:, None] / [365, 182.5, *periods]
        terms = np.column_stack([t / 365, np.cos(angles), np.sin(angles)])
        return LinearRegression().fit(terms[known], values[known]).predict(terms)

    best = least_squares(lambda periods: curve(periods)[known] - values[known], [50, 3.3 * 365])
    return curve(best.x)[-365:]


@pytest.mark.parametrize(
    "gaps",
    [pytest.param((), marks=pytest.mark.full), ("1991-01-01:1991-01-31", "1994-03-01:1994-10-31")],
)
def test_planted_cycles_are_found_and_carried_forward(gaps):
    station = without_temperature(simulated(lambda past: 0.7 * past[-1], with_cycles), *gaps)
    mean = fitted(Wavelet, station, **LINEAR).mean
    fast, half_year, slow = sorted(mean.cycles, key=lambda cycle: cycle.period_days)
    assert fast.period_days == pytest.approx(50, abs=0.2)
    assert half_year.period_days == 182.5
    assert slow.period_days == pytest.approx(3.3 * 365, rel=0.06)
    amplitudes = [math.hypot(cycle.cos, cycle.sin) for cycle in (fast, half_year, slow)]
    assert amplitudes == pytest.approx([1, 1.2, 1.5], abs=0.3)
    # Noise blurs the periods, so the next year is held to the best fit that the data allow.
    np.testing.assert_allclose(mean.at(TEST.days()), fit_of_the_true_form(station), atol=0.1)
    assert len(fitted(Wavelet, station, max_cycles=1, **LINEAR).mean.cycles) == 1


@pytest.mark.full
def test_persistent_noise_seldom_passes_for_a_cycle():
    stations = (simulated(lambda past: 0.8 * past[-1], annual, seed=seed) for seed in range(8))
    assert sum(len(fitted(Wavelet, each, **LINEAR).mean.cycles) for each in stations) <= 1


def test_an_output_beyond_the_limit_counts_as_the_seasonal_mean():
    station = simulated(lambda past: 0.8 * past[-1], annual)
    model = fitted(Wavelet, station, max_units=0, lags=1, max_cycles=0)
    assert model.free_run(station, TEST).fallbacks == 0
    unstable = model.model_copy(update={"links": (3.0,), "constant": 1.0})
    assert unstable.free_run(station, TEST).fallbacks > 0
    anomalies = unstable.paths(station, TEST, 20, seed=1) - model.mean.at(TEST.days())
    assert np.abs(anomalies).max() < model.limit_c + 12


@pytest.mark.full
def test_the_number_of_threads_does_not_change_the_model():
    station, models = simulated(one_unit, annual), []
    settings = {"lags": 3, "max_units": 1, "significance": 1, "max_cycles": 1}
    for threads in (1, 2):
        with threadpool_limits(threads):
            models.append(run("wavelet", station, train=TRAIN, settings=settings).model)
    assert models[0] == models[1]


@pytest.mark.filterwarnings("error")
def test_a_thermometer_that_is_stuck_gives_its_reading():
    station = with_means(Period.parse("1999:2001").days(), np.full(1096, 7.0))
    model = fitted(Wavelet, station, Period.parse("1999:2000"), lags=2, min_units=1)
    np.testing.assert_allclose(model.paths(station, TEST, 2, seed=0), 7, atol=1e-6)


@pytest.mark.full
def test_a_real_station_keeps_three_lags_and_errors_that_are_nearly_independent(shared_data):
    found = run("wavelet", shared_data / "us" / "atlanta.csv", train=TRAIN, test=TEST)
    assert found.model["inputs"] == [1, 2, 3]
    assert found.result["daily"]["residuals"]["ljung_box"] < 45  # Table 8 has 17 to 33
    assert found.result["test"]["rmse"] < 1.03 * found.result["test"]["ar5_rmse"]
