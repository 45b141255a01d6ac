import pytest

from evoray.studies.fetching import copies, transfer
from tests.studies.fetching.mirror import ATLANTA, BOSTON, dly, serving


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """Every test here, and any process that it starts, has this server in NOAA's place."""
    with serving(**{name: dly(name) for name in (ATLANTA, BOSTON)}) as server:
        monkeypatch.setenv("EVORAY_GHCN_URL", server.url)
        monkeypatch.setattr(copies, "NOAA", server.url)
        monkeypatch.setenv("EVORAY_CACHE", str(tmp_path / "cache"))
        monkeypatch.chdir(tmp_path)
        yield server


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The seconds that would have been slept."""
    slept = []
    monkeypatch.setattr(transfer, "sleep", slept.append)
    return slept
