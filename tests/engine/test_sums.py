import numba
import numpy as np
import pytest

from evoray.engine.kernel.sums import LANES, dot_products, moments


@numba.njit
def sums_of(narrow, wide):
    a, b = np.int64(narrow[0].ctypes.data), np.int64(narrow[1].ctypes.data)
    x, y = np.int64(wide[0].ctypes.data), np.int64(wide[1].ctypes.data)
    rows = narrow.shape[1]
    return moments(a, b, rows) + dot_products(x, y, np.int64(wide[2].ctypes.data), rows)


def lane_by_lane(terms):
    lanes = sum(terms.reshape(-1, LANES), np.zeros(LANES))
    while len(lanes) > 1:
        lanes = np.add(*lanes.reshape(2, -1))
    return lanes[0]


@pytest.mark.parametrize("rows", [0, LANES, 128, 3664])
def test_sums_have_the_bits_of_numpys_unfused_arithmetic(rows):
    rng = np.random.default_rng(rows)
    for decades in (0, 3, 37):
        sizes = 10 ** rng.uniform(-decades, decades, (3, rows))
        narrow = (rng.normal(size=(3, rows)) * sizes).astype(np.float32)
        a, b, c = wide = narrow.astype(np.float64)
        expected = tuple(map(lane_by_lane, (a, a * a, a * b, a * b, a * c)))
        assert sums_of(narrow, wide) == expected
