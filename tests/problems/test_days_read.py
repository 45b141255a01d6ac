"""A run equals the run on any data that differs only outside what it recorded as used."""

from datetime import date, timedelta

import numpy as np
import pytest

from evoray.studies import run
from evoray.studies.runs.data_used import DataUsed
from evoray.studies.tasks import forecast
from evoray.weather import Station
from evoray.weather.station import VARIABLES
from tests.problems.specimens import TRAIN
from tests.problems.test_no_look_ahead import CASES, changed_from, small_options, station_of

TEST = "2004-01-01:2005-03-10"
LAST_DAYS = {"31-day": date(2005, 4, 9), "monthly": date(2005, 3, 31), "daily": date(2005, 3, 10)}
QUICK = {"climatology", "climatology index=hdd", "climatology index=temperature"}


def substance(done):
    result = {k: v for k, v in done.result.items() if k not in ("search", "data")}
    files = done.files()
    return result, done.result["data"]["used"], files["model.json"], files["predictions.parquet"]


@pytest.mark.parametrize(
    "case", [c if c in QUICK else pytest.param(c, marks=pytest.mark.full) for c in CASES]
)
def test_nothing_but_the_days_and_variables_used_shapes_a_run(case, monkeypatch):
    def fit(station):
        return run(case.split()[0], station, train=TRAIN, test=TEST, **small_options(case))

    station = station_of(case)
    first = fit(station)
    used, last = (
        DataUsed.load(first.result["data"]["used"]),
        LAST_DAYS[first.result["label"].split()[0]],
    )
    assert used.until == str(last) and len(used.variables) in (1, 3)

    later = changed_from(station, last + timedelta(1))
    unused = np.full(station.table.num_rows, np.nan)
    columns = {v: later.values(v) if v in used.variables else unused for v in VARIABLES}
    other = Station.from_columns(station.name, station.source, station.span.days(), columns)
    assert used.change_in(other) is None
    assert not used.change_in(changed_from(station, last, gaps=False)).appended
    # Handed the whole of the other record, the model shows that the cut takes nothing from it.
    monkeypatch.setattr(forecast, "up_to", lambda whole, _: whole)
    assert substance(fit(other)) == substance(first)
