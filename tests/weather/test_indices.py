"""Daily means, contract indices and monthly totals."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoray.weather import (
    MonthlyIndex,
    MonthlySettings,
    Period,
    Station,
    TemperatureIndex,
    read_station,
    synthetic_station,
)
from evoray.weather.temperature.indices import daily_mean
from tests.weather.stations import with_means, without_temperature

STATION = synthetic_station(2, 1999, 2001)
JANUARY = Period.parse("2001-01-01:2001-01-31")
HDD = TemperatureIndex(name="hdd", unit="F", base=65)


def monthly(**changes):
    return MonthlyIndex.of(MonthlySettings(**changes))


def test_the_contract_examples():
    assert HDD.of([36]) == 29
    assert HDD.of([55] * 31) == 310
    assert (HDD.of([80]), HDD.model_copy(update={"name": "cdd"}).of([80])) == (0, 15)


@pytest.mark.parametrize("decimals", [1, 2])
def test_whole_fahrenheit_stored_as_celsius_settles_exactly(decimals):
    days = JANUARY.days()
    highs, lows = np.arange(31) + 40.0, 2 * np.arange(31) - 21.0
    stored = {"tmax_c": (highs - 32) / 1.8, "tmin_c": (lows - 32) / 1.8}
    station = Station.from_columns(
        "a", "a", days, {k: v.round(decimals) for k, v in stored.items()}
    )
    assert HDD.observed(station, JANUARY) == (65 - (highs + lows) / 2).sum()
    assert HDD.of_celsius(daily_mean(station, days)) != HDD.observed(station, JANUARY)


@given(st.lists(st.floats(-40, 45), min_size=1, max_size=60), st.sampled_from(["C", "F"]))
def test_the_indices_are_linked(means_c, unit):
    base = 65 if unit == "F" else 18
    hdd, cdd, cat, pac = (
        TemperatureIndex(name=name, unit=unit, base=base).of_celsius(np.array(means_c))
        for name in ("hdd", "cdd", "cat", "pac")
    )
    assert cdd - hdd == pytest.approx(cat - base * len(means_c), abs=1e-8)
    assert pac == pytest.approx(cat / len(means_c))


def test_the_midpoint_comes_before_the_files_own_mean():
    days, nan = JANUARY.days()[:4], np.nan
    columns = {"tmax_c": [10, 10, nan], "tmin_c": [2, nan, 2], "tavg_c": [5, 7, nan]}
    station = Station.from_columns("a", "a", days[:3], {k: np.array(v) for k, v in columns.items()})
    np.testing.assert_array_equal(daily_mean(station, days), [6, 7, nan, nan])


def test_settlement_counts_29_february_and_no_missing_day():
    february = Period.parse("2000-02-01:2000-02-29")
    assert HDD.observed(with_means(february.days(), [10] * 29), february) == 29 * 15
    assert np.isnan(HDD.observed(without_temperature(STATION, "2000-02-29"), february))


@pytest.mark.parametrize("index", ["hdd", "cdd", "cat"])
def test_monthly_totals_equal_pandas(index):
    station = without_temperature(STATION, "2000-01-05:2000-01-07", "2000-02-05:2000-02-07")
    means = pd.Series(station.values("tavg_c"), pd.DatetimeIndex(station.span.days()))
    daily = {"hdd": (15 - means).clip(0), "cdd": (means - 15).clip(0), "cat": means}[index]
    expected = daily.resample("MS").mean() * daily.resample("MS").size()
    expected["2000-02-01"] = np.nan  # three days are a tenth of January, but more of February
    days = expected.index.to_numpy().astype("datetime64[D]")
    observed = monthly(index=index, unit="C", base=15).observed(station, days)
    np.testing.assert_allclose(observed, expected, rtol=1e-12)


def test_a_month_that_is_not_over_is_unknown():
    days = np.array(["2001-04-01", "2001-05-01"], "datetime64[D]")
    assert np.isnan(monthly().observed(STATION.before(date(2001, 5, 31)), days)).tolist() == [0, 1]


def test_the_unit_and_base_go_together():
    assert (monthly().label, monthly().unit) == ("monthly HDD (base 65 °F)", "°F-days")
    assert monthly(unit="C").label == "monthly HDD (base 18 °C)"
    assert (monthly(index="cat").label, monthly(index="cat").unit) == ("monthly CAT", "°C-days")
    with pytest.raises(ValueError, match=r"base 18 .*32.*95 °F.*unit.* C"):
        monthly(base=18)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("atlanta", {"mean": 17.18, "std": 8.20, "max": 32.50, "min": -10.84}),
        ("chicago", {"mean": 9.94, "std": 10.80}),
    ],
)
def test_real_daily_means_match_the_daily_papers_table_4(shared_data, name, published):
    days = [d for d in Period.parse("1991:2000").days() if not str(d).endswith("02-29")]
    means = daily_mean(read_station(shared_data / "us" / f"{name}.csv"), np.array(days))
    assert {key: getattr(np, key)(means) for key in published} == pytest.approx(published, abs=0.02)
