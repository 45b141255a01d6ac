"""Vectors in compiled code give NumPy's results, lane by lane."""

import numpy as np
import pytest

from evoray.engine.kernel.compiled import compiled
from evoray.engine.kernel.routing import row_buffers
from evoray.engine.kernel.squares import add_squares, sum_lanes
from evoray.engine.kernel.vector_math import protected_log, protected_logs
from evoray.engine.kernel.vectors import WIDTH, count, load, steps, within
from tests.engine.reference import SPECIAL


@compiled
def both_logs(x, vectors, spare, scalars):
    addresses = np.int64(x.ctypes.data), np.int64(vectors.ctypes.data), np.int64(spare.ctypes.data)
    protected_logs(*addresses, len(x))
    for i in range(len(x)):
        scalars[i] = protected_log(x[i])


@compiled
def squares_and_positives(x, lanes, rows):
    positives = 0
    for at in steps(rows):
        add_squares(lanes, at, rows, load(x + at))
        positives += count(within(at, rows, load(x + at), np.nan) > 0)
    return sum_lanes(lanes), positives


@pytest.mark.parametrize("shuffled", [False, True])
def test_the_two_pass_log_has_the_bits_of_the_scalar_one(shuffled):
    x = np.linspace(0, 2**32 - 1, 20_000 * WIDTH).astype(np.uint32).view(np.float32)
    x[: len(SPECIAL)] = SPECIAL
    if shuffled:  # so that ordinary values share their vectors with rare ones
        np.random.default_rng(0).shuffle(x)
    vectors, spare, scalars = np.empty((3, len(x)), np.float32)
    both_logs(x, vectors, spare, scalars)
    assert np.array_equal(np.isnan(vectors), np.isnan(x))
    assert vectors[~np.isnan(x)].tobytes() == scalars[~np.isnan(x)].tobytes()


@pytest.mark.parametrize("rows", [0, 1, WIDTH - 1, WIDTH, WIDTH + 1, 256, 1000])
def test_what_lies_beyond_the_last_row_is_left_out(rows):
    x, lanes = row_buffers(2, 1000)
    x[:] = np.inf
    x[:rows] = np.random.default_rng(rows).integers(-9, 10, rows)
    for _ in range(2):  # the lanes are clear again
        found = squares_and_positives(x.ctypes.data, lanes.ctypes.data, rows)
        assert found == ((x[:rows] ** 2).sum(), (x[:rows] > 0).sum())
