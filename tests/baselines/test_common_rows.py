"""`mcrp` and `arima` in runs: their rows, and stations that are dry, gappy or short."""

import functools

import numpy as np
import pytest

from evoray.studies import predict, run
from evoray.weather import DataError, synthetic_station
from tests.problems.specimens import SMALL, STATION, TEST, TRAIN, desert
from tests.weather.stations import with_gaps, with_rain

pytestmark = [
    pytest.mark.parametrize("name", ["mcrp", "arima"]),
    pytest.mark.filterwarnings("error"),
]
QUICK = {"mcrp": {"max_order": 1, "max_harmonics": 1}, "arima": {"q": 1}}
GAPPY = with_gaps(STATION, "1995-03-01:1995-03-09", "2002-05-05", "2005-06-01:2005-06-20")


@functools.cache
def on_gappy(name):
    return run(name, GAPPY, train=TRAIN, test=TEST, preset="paper", settings=QUICK.get(name, SMALL))


def test_the_rows_are_those_of_dgp_on_a_gappy_station(name):
    ours, dgp = on_gappy(name), on_gappy("dgp")
    columns = ["date", "split", "actual", "climatology"]
    assert ours.predictions.select(columns) == dgp.predictions.select(columns)
    assert ours.result["test"]["dropped_rows"] == dgp.result["test"]["dropped_rows"] > 100


@pytest.mark.parametrize(
    "station",
    [desert(), with_rain(STATION, 0, "1990:2003"), with_rain(STATION, 2, "1990:2003")],
    ids=["desert", "never", "always the same"],
)
def test_odd_climates_are_forecast_near_their_mean(name, station):
    rows = run(name, station, train=TRAIN, test=TEST, settings=QUICK[name]).predictions.to_pandas()
    assert np.isfinite(rows.predicted).all() and rows.predicted.min() >= 0
    train = rows[rows.split == "train"]
    assert train.predicted.mean() == pytest.approx(train.actual.mean(), rel=0.1, abs=0.05)


def test_a_record_too_short_for_lags_is_run_stored_and_forecast_past_its_end(name, tmp_path):
    station = synthetic_station(1, 2001, 2005)
    done = run(name, station, train="2003:2004", test=2005, settings=QUICK[name], out=tmp_path)
    tested = done.predictions.to_pandas()
    tested, table = tested[tested.split == "test"], predict(tmp_path, station).to_pandas()
    assert len(tested) == 365 - 30 and len(table) == 365 + 31
    assert table.predicted[: len(tested)].tolist() == tested.predicted.tolist()


def test_too_many_gaps_and_too_few_months_are_refused(name):
    with pytest.raises(DataError, match=r"max_dropped.*2002-01-01.*2002-12-31"):
        run(name, with_gaps(STATION, "2002"), train=TRAIN, test=TEST)
    with pytest.raises(DataError, match=r" \d .* 12 .*months"):
        run(name, STATION, train="2003-06-01:2003-12-31", test=TEST)
