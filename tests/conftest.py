import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# An empty address is refused, so no test can reach NOAA by default.
os.environ["EVORAY_GHCN_URL"] = ""


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the tests marked full too")


def pytest_collection_modifyitems(config, items):
    skip = pytest.mark.skip(reason="needs root, system packages or minutes: run make test-full")
    for item in items:
        if item.get_closest_marker("full") and not config.getoption("--full"):
            item.add_marker(skip)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real station data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real station data in ../shared/data")
    return folder
