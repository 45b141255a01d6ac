import numpy as np
import pytest

from evoray.engine.kernel.scaling import slope_and_intercept

OUTPUT, NOISE = np.random.default_rng(0).normal(2, 1, (2, 50))
TARGET = 3 * OUTPUT + NOISE


@pytest.mark.parametrize("from_kernel", [True, False])
def test_the_line_is_numpys_and_flat_where_only_rounding_varies(from_kernel):
    line = slope_and_intercept(OUTPUT, TARGET, from_kernel=from_kernel)
    assert line == pytest.approx(np.polyfit(OUTPUT, TARGET, 1))
    rounding = 1e-7 if from_kernel else 1e-15
    flat = slope_and_intercept(1 + rounding * OUTPUT, TARGET, from_kernel=from_kernel)
    assert flat == (0, pytest.approx(TARGET.mean()))


def test_float64_outputs_may_be_too_large_to_square():
    slope, intercept = slope_and_intercept(1e200 * OUTPUT, TARGET, from_kernel=False)
    assert (1e200 * slope, intercept) == pytest.approx(np.polyfit(OUTPUT, TARGET, 1))
