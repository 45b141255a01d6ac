"""The lag matrix, held to a plain loop over dates."""

import math
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest

from evoray.storage.arrays import column_view
from evoray.weather import RAIN_LAGS, Gaps, Period, RainSettings, RainTotal
from tests.weather.stations import random_rain, with_gaps, with_rain

FILL_MM = tuple(month + 0.5 for month in range(12))
STATION = random_rain("1990:2005")


def rain_total(window=31, max_missing=0.1):
    return RainTotal(window=window, max_missing=max_missing, fill_mm=FILL_MM)


def years_back(day, years):
    try:
        return day.replace(year=day.year - years)
    except ValueError:
        return date(day.year - years, 2, 28)


def reference(station, period, window, max_filled):
    """Each usable day's target and lags in mm, and the gaps, one date at a time."""
    rain = dict(zip(station.span.days().tolist(), station.values("prcp_mm").tolist(), strict=True))

    def total(start):
        days = [start + timedelta(offset) for offset in range(window)]
        if days[0] not in rain or days[-1] not in rain:
            return None, set()
        missing = {day for day in days if math.isnan(rain[day])}
        if len(missing) > max_filled:
            return math.nan, set()
        return sum(FILL_MM[day.month - 1] if day in missing else rain[day] for day in days), missing

    rows, filled_days, filled_rows, dropped_rows = {}, set(), 0, 0
    for day in period.days().tolist():
        starts = [day - timedelta(window * k) for k in range(12)]
        starts += [years_back(day, k) for k in range(1, 11)]
        (target, *lags), filled = zip(*map(total, starts), strict=True)
        if None in lags:
            continue
        if any(map(math.isnan, lags)):
            dropped_rows += 1
            continue
        rows[day] = [math.nan if target is None else target, *lags]
        filled_days.update(*filled)
        filled_rows += any(filled)
    return rows, Gaps(len(filled_days), filled_rows, dropped_rows)


def assert_equals_reference(station, period, window=31, max_missing=0.1, max_filled=3):
    period = Period.parse(period)
    rows, gaps = reference(station, period, window, max_filled)
    matrix = rain_total(window, max_missing).lag_matrix(station, period)
    assert matrix.table["date"].to_pylist() == list(rows)
    assert matrix.table["month"].to_pylist() == [day.month - 1 for day in rows]
    tenths = np.column_stack([matrix.table[name].to_pylist() for name in ("target", *RAIN_LAGS)])
    np.testing.assert_allclose(tenths, 10 * np.array(list(rows.values())), rtol=1e-6)
    assert matrix.gaps == gaps
    return matrix


@pytest.mark.parametrize("window", [1, 7, 31, 90, 365])
def test_matches_the_reference_around_a_leap_day(window):
    matrix = assert_equals_reference(STATION, "2004-02-20:2004-03-05", window)
    assert matrix.table.num_rows == 15


def test_a_leap_day_looks_back_to_the_28th_in_common_years_only():
    station = with_rain(with_rain(STATION, 28, "2003-02-28", "2000-02-28"), 29, "2000-02-29")
    (row,) = rain_total(1).lag_matrix(station, Period.parse("2004-02-29")).table.to_pylist()
    assert (row["r_y1"], row["r_y4"]) == (280, 290)


def test_rows_start_when_the_oldest_lag_is_in_the_record():
    matrix = assert_equals_reference(STATION, "1999-12-20:2000-01-10")
    assert matrix.table["date"][0].as_py() == date(2000, 1, 1)


def test_rows_reach_the_day_after_the_data_with_an_unknown_target():
    matrix = assert_equals_reference(STATION, "2005-11-25:2006-02-01")
    days, target = column_view(matrix.table, "date"), column_view(matrix.table, "target")
    assert days[-1] == np.datetime64("2006-01-01")
    assert np.array_equal(np.isnan(target), days > np.datetime64("2005-12-01"))


@pytest.mark.parametrize("period", ["1980", "1995", "2030"])
def test_a_period_without_known_lags_has_no_rows(period):
    matrix = rain_total().lag_matrix(STATION, Period.parse(period))
    assert column_view(matrix.table, "r_t1").shape == (0,)
    assert matrix.gaps == Gaps()


def test_short_gaps_are_filled_and_long_ones_drop_rows():
    station = with_gaps(
        STATION,
        "1995-03-30:1995-04-01",
        "1998-06-10:1998-06-13",
        "2003-12-25",
        "2004-07-20:2004-07-25",
    )
    gaps = assert_equals_reference(station, "2004-02-01:2004-07-10").gaps
    assert min(gaps.filled_days, gaps.filled_rows, gaps.dropped_rows) > 0


@pytest.mark.parametrize(
    ("window", "max_missing", "max_filled"),
    [(31, 0, 0), (7, 0.1, 0), (10, 0.5, 5), (100, 0.29, 29)],
)
def test_the_share_that_may_be_filled_rounds_down(window, max_missing, max_filled):
    station = with_gaps(STATION, "2001-05-01:2001-06-15")
    days = Period.parse("2001").days()
    missing = np.isin(days, Period.parse("2001-05-01:2001-06-15").days())
    counts = np.array([missing[start : start + window].sum() for start in range(len(days))])
    observed = rain_total(window, max_missing).observed(station, days)
    assert np.array_equal(np.isnan(observed), counts > max_filled)


def test_a_missing_day_counts_as_its_months_usual_rain_and_never_as_dry():
    station = with_gaps(with_rain(with_rain(STATION, 1, "1990:2005"), 5, "2004"), "2004-06-15")
    station = with_rain(station, 4, *(f"{year}-06-01:{year}-06-30" for year in range(1993, 2004)))
    target = RainTotal.fit(station, Period.parse("2003"), RainSettings())
    assert target.fill_mm == (1, 1, 1, 1, 1, 4, 1, 1, 1, 1, 1, 1)
    assert target.observed(station, Period.parse("2004-06-01").days()).tolist() == [30 * 5 + 4]


def test_empty_years_before_the_first_rain_are_no_gap():
    late = with_gaps(STATION, "1990:1992")
    matrix = rain_total().lag_matrix(late, Period.parse("2002:2003"))
    assert (matrix.table.num_rows, matrix.gaps) == (365, Gaps())


def test_observed_is_in_millimetres_and_unknown_outside_the_record():
    days = np.array(["1989-12-31", "1990-01-01", "2005-12-01", "2005-12-02"], "datetime64[D]")
    rain = STATION.values("prcp_mm")
    expected = [np.nan, rain[:31].sum(), rain[-31:].sum(), np.nan]
    np.testing.assert_allclose(rain_total().observed(STATION, days), expected)


def test_columns_are_aligned_float32_that_can_be_read_in_place():
    table = rain_total().lag_matrix(STATION, Period.parse("2003")).table
    assert table.column_names == ["date", "month", "target", *RAIN_LAGS]
    for name in ("target", *RAIN_LAGS):
        (chunk,) = table[name].chunks
        view = column_view(table, name)
        assert (chunk.type, chunk.null_count) == (pa.float32(), 0)
        assert view.ctypes.data == chunk.buffers()[1].address
        assert view.ctypes.data % 64 == 0
        assert not view.flags.writeable
    assert np.array_equal(column_view(table.slice(5, 9), "r_y3"), column_view(table, "r_y3")[5:14])
