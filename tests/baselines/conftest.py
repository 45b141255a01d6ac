import pytest
import scipy.linalg  # noqa: F401 (only libraries that are loaded can be limited)
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """Fit as a run does. More threads of BLAS only slow these small sums."""
    with threadpool_limits(1):
        yield
