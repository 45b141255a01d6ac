"""A stored run as a forecaster."""

import numpy as np
import pytest

from evoray.engine import InputError
from evoray.studies import load, run
from evoray.weather import DailyModel, Period, synthetic_station
from tests.studies.specimens import TINY, Trap, tiny_run

STATION, TEST = synthetic_station(1, 1995, 2013), Period.parse("2012")


@pytest.mark.parametrize(
    ("model", "preset", "settings", "has_paths"),
    [
        ("daily-gp", "paper", {"members": 2}, True),
        ("daily-gp", "guarded", {}, True),
        ("smgp", "paper", {"paths": 20, "max_depth": 5}, True),
        ("smgp", "guarded", {"max_depth": 5}, False),
        ("rain-gp", "paper", {"members": 2}, False),
        ("climatology", None, {}, False),
    ],
)
def test_it_gives_the_runs_forecasts(tmp_path, model, preset, settings, has_paths):
    finished = tiny_run(tmp_path, model, STATION, settings, preset=preset)
    expected = finished.predictions["predicted"].to_numpy()[-366:]
    for source in (finished, str(tmp_path), tmp_path / "model.json"):
        loaded = load(source)
        np.testing.assert_array_equal(loaded.forecast(STATION, TEST).predicted, expected)
    assert (loaded.target.unit, loaded.describe()) == (finished.model["unit"], finished.description)
    assert isinstance(loaded, DailyModel) == (model == "daily-gp")
    if has_paths:
        assert loaded.paths(STATION, TEST, count=3, seed=1).shape == (3, 366)


def test_a_plug_in_must_be_named(tmp_path):
    plugin = Trap(tmp_path).model
    finished = tiny_run(tmp_path / "out", plugin, preset="paper")
    for source in (finished, tmp_path / "out"):
        with pytest.raises(InputError, match=r"model=.*file\.py:Name"):
            load(source)
        assert load(source, plugin).describe() == finished.description


def test_what_holds_no_forecaster_is_refused(tmp_path):
    rows = {"x": np.arange(50.0), "y": np.arange(50.0) ** 2}
    table = run("regression", rows, settings=TINY | {"target": "y"})
    refused = (table, "regression.*predict"), (table.model, "dict"), (tmp_path, "model.json")
    for source, message in refused:
        with pytest.raises(InputError, match=message):
            load(source)
