import pytest

from evoray.cluster import connect


@pytest.fixture(scope="module")
def cluster():
    """While it lasts, everything that asks for workers uses this cluster."""
    with connect(2) as shared:
        yield shared
