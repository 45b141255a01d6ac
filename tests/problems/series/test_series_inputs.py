"""Steps, lags and holidays of a dated table, against pandas and worked examples."""

import numpy as np
import pandas as pd
import pytest

from evoray.problems.series.clock import Clock
from evoray.problems.series.holidays import calendar_rules, flags
from evoray.problems.series.inputs import Inputs
from evoray.problems.series.settings import SeriesSettings
from evoray.runtime.errors import DataError
from evoray.storage.tables.data_table import DataTable


def table(**columns):
    return DataTable.of(pd.DataFrame(columns), "table", "The data")


@pytest.mark.parametrize(
    ("frequency", "step"),
    [
        *[("15min", "15 minutes"), ("h", "1 hour"), ("D", "1 day"), ("B", "1 business day")],
        *[("W", "1 week"), ("4W", "4 weeks"), ("30D", "30 days"), ("MS", "1 month")],
        *[("ME", "1 month"), ("QE", "1 quarter"), ("YS", "1 year"), ("4YS", "4 years")],
    ],
)
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_shuffled_rows_with_gaps_get_their_steps_and_later_ones(frequency, step, zone):
    times = pd.date_range("2001-03-31", periods=60, freq=frequency, tz=zone)
    kept = np.random.default_rng(0).permutation(np.delete(np.arange(50), [7, 20, 21]))
    clock = Clock.fit(data := table(date=times[kept]), "date", None)
    assert str(clock) == step
    assert clock.steps(data).tolist() == kept.tolist()
    assert clock.times(np.arange(60)).tolist() == times.tz_localize(None).to_pydatetime().tolist()


@pytest.mark.parametrize(
    ("cells", "step"),
    [
        ([1990, 1991, 1992], "1 year"),
        (["2016-Q4", "2017Q1", "2017 Q2"], "1 quarter"),
        (["2016-12", "2017-01", "2017-02"], "1 month"),
        (["2017-03-26T00:00+01:00", "2017-03-26T01:00+01:00", "2017-03-26T03:00+02:00"], "1 hour"),
    ],
)
def test_written_periods(cells, step):
    clock = Clock.fit(data := table(date=cells), "date", None)
    assert (str(clock), clock.steps(data).tolist()) == (step, [0, 1, 2])


def test_a_repeated_hour_needs_the_zone():
    times = pd.date_range("2017-10-28", periods=72, freq="h", tz="Europe/Berlin")
    data = table(date=times.tz_localize(None))
    with pytest.raises(DataError, match=r"row 28.*row 27.*timezone"):
        Clock.fit(data, "date", None).steps(data)
    assert Clock.fit(data, "date", "Europe/Berlin").steps(data).tolist() == [*range(72)]
    data = table(date=times.tz_localize(None)[::-1])
    assert Clock.fit(data, "date", "Europe/Berlin").steps(data).tolist() == [*range(72)][::-1]


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (["2017-01-01", "2017-01-08", "2017-01-15", "2017-01-17"], "row 4.*between"),
        (["2017-01-01", "2017-01-02", "2017-01-02"], "row 3.*row 2"),
        (["2017-01-01", "3 Jan"], "row 2.*not a date"),
        (["2017-01-01", None], "row 2.*empty"),
        (["2017-01-01T00:00+09:00", "2017-01-02T00:00+09:00"], "timezone"),
    ],
)
def test_bad_dates_are_refused_by_row(cells, fault):
    with pytest.raises(DataError, match=fault):
        Clock.fit(data := table(date=cells), "date", None).steps(data)


def test_no_lag_is_shorter_than_the_horizon_and_only_known_columns_are_read_later():
    count = np.arange(400.0)
    data = table(date=pd.date_range("2001", periods=400), y=count, seen=count, plan=count)
    settings = SeriesSettings.model_validate({"horizon": 10, "lags": "1,2,7,30", "known": "plan"})
    inputs = Inputs.fit(data, "y", Clock.fit(data, "date", None), settings)
    assert (inputs.lags, inputs.naive_lag) == ([10, 11, 14, 30], 14)
    columns = inputs.columns(inputs.read(data), np.array([100])).linear
    read = {name: value.item() for name, value in columns.items()}
    assert (read["y_lag14"], read["seen_lag10"], read["plan"]) == (86, 90, 100)
    assert max(value for name, value in read.items() if name.startswith(("y", "seen"))) == 90


def test_holidays_are_continued_by_the_calendar_and_other_flags_are_not():
    days = np.arange(np.datetime64("2012-01-01"), np.datetime64("2016-01-01"))
    good_fridays = ["2012-04-06", "2013-03-29", "2014-04-18", "2015-04-03"]
    thanksgivings = ["2012-11-22", "2013-11-28", "2014-11-27", "2015-11-26"]
    dates = [*good_fridays, *thanksgivings, *(f"{year}-07-04" for year in range(2012, 2016))]
    rules = calendar_rules(days, np.isin(days, np.array(dates, "M8[D]")) * 1.0)
    later = np.arange(np.datetime64("2018-01-01"), np.datetime64("2019-01-01"))
    assert [*map(str, later[flags(rules, later) == 1])] == [
        "2018-03-30",
        "2018-07-04",
        "2018-11-22",
    ]
    assert not calendar_rules(days, (np.random.default_rng(0).random(len(days)) < 0.08) * 1.0)
