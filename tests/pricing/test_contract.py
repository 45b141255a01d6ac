"""Contracts: their indices, their payoffs and their terms."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoray.engine import InputError
from evoray.pricing import CME, Contract
from evoray.studies import price
from evoray.weather import Period, Station, synthetic_station
from tests.weather.stations import with_means


def steady(fahrenheit):
    """As a file stores whole °F: in °C, to a tenth."""
    days = Period.parse("2015:2016").days()
    return with_means(days, np.full(len(days), round((fahrenheit - 32) / 1.8, 1)))


def settled(station, **terms):
    return price(station, Contract(**terms), as_of="2030-01-01")


def test_a_day_at_36_f_is_29_hdd():
    assert settled(steady(36), index="hdd", period="2016-01-05:2016-01-05").expected_index == 29


def test_31_days_at_55_f_are_310_hdd():
    assert settled(steady(55), preset="cme-us-hdd", period="2016-01").expected_index == 310


def test_bought_at_1025_and_settled_at_1080_pays_1100_dollars():
    answer = settled(steady(29), preset="cme-us-hdd", period="2015-11", strike=1025)
    assert (answer.expected_index, answer.price, answer.contract.currency) == (1080, 1100, "USD")


def test_a_tenth_of_an_inch_is_50_dollars():
    days = Period.parse("2016-03-01:2016-03-31").days()
    rain = np.where(days == np.datetime64("2016-03-09"), 2.5, 0)  # 0.1 inch, as a file stores it
    station = Station.from_columns("a", "a.csv", days, {"prcp_mm": rain})
    assert settled(station, preset="cme-rain", period="2016-03").price == 50


@pytest.mark.parametrize(("unit", "base"), [("F", 65), ("C", 18), ("C", 12.5)])
@pytest.mark.parametrize(("period", "days"), [("2015-11:2016-03", 152), ("2015-02:2015-10", 273)])
def test_cdd_less_hdd_is_cat_less_the_base_of_every_day(unit, base, period, days):
    def index(name, **more):
        terms = {"index": name, "period": period, "unit": unit, **more}
        return settled(synthetic_station(1), **terms).expected_index

    cat = index("cat")
    assert index("cdd", base=base) - index("hdd", base=base) == pytest.approx(cat - base * days)
    assert index("pac") == pytest.approx(cat / days)


def test_65_f_is_not_18_c():
    in_f = settled(steady(50), index="hdd", period="2016-01").expected_index
    in_c = settled(steady(50), index="hdd", period="2016-01", unit="C").expected_index
    assert (in_f, in_c) == (15 * 31, 8 * 31)


def test_rounding_of_days_and_of_the_index():
    station = with_means(Period.parse("2016").days(), np.full(366, 10.5))
    terms = {"index": "cat", "period": "2016-02"}
    assert settled(station, **terms).expected_index == 304.5
    assert settled(station, **terms, rounding=1).expected_index == 305
    assert settled(station, **terms, daily_rounding=1).expected_index == 11 * 29


@pytest.mark.parametrize(
    ("terms", "points"),
    [
        ({"payoff": "future"}, [70, 100, 110, 150]),
        ({"payoff": "swap", "strike": 100}, [-30, 0, 10, 50]),
        ({"payoff": "call", "strike": 100}, [0, 0, 10, 50]),
        ({"payoff": "put", "strike": 100}, [30, 0, 0, 0]),
        ({"payoff": "straddle", "strike": 100}, [30, 0, 10, 50]),
        ({"payoff": "collar", "strike": 90, "upper_strike": 120}, [-20, 0, 0, 30]),
        ({"payoff": "strangle", "strike": 90, "upper_strike": 120}, [20, 0, 0, 30]),
        ({"payoff": "digital", "strike": 100}, [0, 0, 1, 1]),
        ({"payoff": "digital-put", "strike": 100}, [1, 1, 0, 0]),
        ({"payoff": "swap", "strike": 100, "cap": 75}, [-25, 0, 10, 25]),
    ],
)
def test_payoffs(terms, points):
    contract = Contract(index="rain", period="2016-03", tick=3, **terms)
    assert contract.pays([70, 100, 110, 150]).tolist() == [3 * each for each in points]


@given(st.lists(st.integers(0, 500), min_size=31, max_size=31))
def test_a_total_that_equals_the_strike_does_not_exceed_it(tenths):
    days = Period.parse("2016-03-01:2016-03-31").days()
    station = Station.from_columns("a", "a.csv", days, {"prcp_mm": np.array(tenths) / 10})
    terms = {"index": "rain", "period": "2016-03", "payoff": "digital", "strike": sum(tenths) / 10}
    assert settled(station, **terms).price == 0


def test_whole_months_end_on_their_last_day():
    period = Contract(index="rain", period="2015-12:2016-02").period
    assert (period.first, period.last) == (date(2015, 12, 1), date(2016, 2, 29))


@pytest.mark.parametrize("name", CME)
def test_a_preset_gives_way_to_a_given_term(name):
    assert Contract(preset=name, period="2016-03").tick == CME[name]["tick"]
    assert Contract(preset=name, period="2016-03", tick=7).tick == 7


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"index": "snow"}, 'index="snow".*hdd'),
        ({"strik": 1}, "'strik'.*'strike'"),
        ({"unit": "C"}, "rain.*mm.*C"),
        ({"base": 65}, "base.*rain"),
        ({"index": "hdd", "unit": "C", "base": 65}, "base 65.*°C"),
        ({"payoff": "call"}, "call.*`strike`.*mm"),
        ({"payoff": "collar", "strike": 1}, "collar.*`upper_strike`"),
        ({"payoff": "collar", "strike": 2, "upper_strike": 1}, "`strike`.*`upper_strike`"),
        ({"payoff": "put", "strike": 1, "upper_strike": 2}, "put.*`upper_strike`"),
        ({"tick": 0}, "tick=0"),
        ({"tick": True}, "tick=True"),
        ({"strike": float("nan")}, "strike=NaN"),
        ({"period": "2015-02-29:2015-03-01"}, 'period="2015-02-29:2015-03-01"'),
        ({"period": "2016-03:2016-01"}, 'period="2016-03:2016-01"'),
        ({"period": "2000:2016"}, 'period="2000:2016".*ten years'),
        ({"preset": "cme-us-hhd"}, "cme-us-hhd.*cme-us-hdd"),
        ({"preset": "cme-us-hdd"}, "cme-us-hdd.*hdd.*rain"),
        ({"preset": "cme-rain", "period": "2016-12"}, "cme-rain.* 3 .* 10 .*2016-12"),
    ],
)
def test_bad_terms_are_explained(terms, message):
    with pytest.raises(InputError, match=message):
        Contract(**{"index": "rain", "period": "2016-03"} | terms)
