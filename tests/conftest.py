import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# Imports and compilation make many lasting objects, which the collector would scan again and again.
gc.set_threshold(100_000)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# An empty address is refused, so no test can reach NOAA by default.
os.environ["EVORAY_GHCN_URL"] = ""
# Nor may a test send its work to the cluster of whoever runs it.
for _variable in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
    os.environ.pop(_variable, None)

# The markers of tests that run only when their flag is given, each with the reason for that.
OPTIONAL = {
    "full": "needs root, system packages or minutes: run make test-full",
    "bench": "is a smoke test of a benchmark: run make bench",
}

# The first of these compiles most models. Meanwhile the other worker runs the rest, which need
# little compiled code, so that nothing is compiled twice. The remaining files follow by name.
FIRST = (
    "tests/problems/test_no_look_ahead.py",
    *("tests/test_install.py", "tests/weather", "tests/storage", "tests/pricing", "tests/runtime"),
    *("tests/studies/fetching", "tests/studies/stations", "tests/engine", "tests/baselines"),
)


def pytest_addoption(parser):
    for marker in OPTIONAL:
        parser.addoption(f"--{marker}", action="store_true", help=f"run the tests marked {marker}")


def pytest_collection_modifyitems(config, items):
    items.sort(key=lambda item: [*map(item.nodeid.startswith, FIRST), True].index(True))
    for marker, reason in OPTIONAL.items():
        for item in items:
            if item.get_closest_marker(marker) and not config.getoption(marker):
                item.add_marker(pytest.mark.skip(reason=reason))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real station data beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real station data in ../shared/data")
    return folder
