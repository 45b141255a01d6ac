"""The accuracy that the docs state, against float64."""

import numpy as np
import pytest

from evoray.engine import primitives as p
from tests.engine.genomes import GENOMES, QUARTERS
from tests.engine.reference import SPECIAL, kernel_output, ulps

GENOME = GENOMES["arithmetic"]


def floats(low, high, count=400_000):
    """float32 values of both signs, evenly spread over the bit patterns between two sizes."""
    first, last = np.array([low, high], np.float32).view(np.uint32)
    sizes = np.linspace(first, last, count // 2).astype(np.uint32).view(np.float32)
    return np.concatenate([sizes, -sizes])


def exact(function, *arguments):
    with np.errstate(all="ignore"):
        return function(*(np.asarray(each, np.float64) for each in arguments))


def worst(function, x):
    return ulps(kernel_output(GENOME, [function.__name__, "x"], x=x), exact(function, x)).max()


def test_log_is_within_3_ulp():
    assert worst(p.log, np.concatenate([floats(0, np.inf), floats(0.5, 2), SPECIAL])) < 3


def test_exp_is_within_one_ulp():
    assert worst(p.exp, np.concatenate([floats(0, np.inf), floats(0.1, 110), SPECIAL])) < 0.7


@pytest.mark.parametrize("function", [p.sin, p.cos])
class TestWaves:
    def test_within_3_ulp_up_to_ten_million(self, function):
        near_zeros = np.float32(np.arange(1, 6_000_000, 31) * (np.pi / 2))
        assert worst(function, np.concatenate([floats(0, 1e7), floats(1, 1e7), near_zeros])) < 3

    def test_absolute_error_stays_small_far_beyond(self, function):
        x = floats(1e7, 1e17)
        got = kernel_output(GENOME, [function.__name__, "x"], x=x)
        assert np.abs(got - exact(function, x)).max() < 1.5e-7

    def test_never_beyond_one_and_nan_only_where_numpy_is(self, function):
        x = np.concatenate([floats(0, np.inf), SPECIAL])
        got = kernel_output(GENOME, [function.__name__, "x"], x=x)
        assert np.nanmax(np.abs(got)) <= 1
        assert np.array_equal(np.isnan(got), ~np.isfinite(x))


def test_pow_is_within_one_ulp():
    rng = np.random.default_rng(0)
    x = np.concatenate([floats(0, np.inf), floats(0.99, 1.01)])
    with np.errstate(all="ignore"):  # exponents whose results span the whole range
        y = np.float32(rng.uniform(-152, 130, len(x)) / np.log2(np.abs(x)))
    got = kernel_output(GENOME, ["pow", "x", "y"], x=x, y=y)
    assert ulps(got, exact(p.pow, x, y)).max() < 0.7


def test_pow_of_every_pair_of_special_values():
    x, y = (each.ravel() for each in np.meshgrid(SPECIAL, SPECIAL))
    got = kernel_output(GENOME, ["pow", "x", "y"], x=x, y=y)
    assert ulps(got, exact(p.pow, x, y)).max() < 0.7


@pytest.mark.parametrize("exponent", QUARTERS)
def test_quarter_powers_are_within_6_ulp(exponent):
    x = np.concatenate([floats(0, np.inf, 40_000), floats(1, 16, 40_000), SPECIAL])
    got, wanted = (
        kernel_output(GENOME, ["pow", "x", ("c", exponent)], x=x),
        exact(p.pow, x, exponent),
    )
    # A negative power is the reciprocal of a positive one, which must be in range too.
    tiny, huge = np.abs(wanted) < 2.0**-126, np.abs(wanted) > 2.0**126
    assert ulps(got, wanted)[~tiny & ~huge].max() < 6
    assert (np.abs(got[tiny]) <= 2.0**-125).all()
    assert (np.abs(got[huge]) >= 2.0**125).all()
