"""Burn analysis, index modelling and settlement, against pandas."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evoray.engine import InputError
from evoray.pricing import Contract
from evoray.studies import Method, price
from evoray.weather import DataError, synthetic_station
from tests.weather.stations import with_gaps

STATION = synthetic_station(1, 1975, 2016)
DAYS = pd.DatetimeIndex(STATION.span.days())
RAIN = pd.Series(STATION.values("prcp_mm"), DAYS)
MEANS = pd.Series((STATION.values("tmax_c") + STATION.values("tmin_c")) / 2, DAYS)
MARCH = Contract(index="rain", period="2016-03")


def totals(series, years, first="03-01", last="03-31"):
    return np.array([series[f"{y}-{first}" : f"{y + (last < first)}-{last}"].sum() for y in years])


def test_burn_analysis_is_the_mean_payoff_of_the_last_years():
    terms = {"payoff": "call", "strike": 80, "tick": 10, "cap": 400}
    answer = price(STATION, Contract(index="rain", period="2016-03", **terms), rate=0.05)
    past = totals(RAIN, range(2006, 2016))
    paid = np.clip(10 * (past - 80), 0, 400)
    discount = np.exp(-0.05 * 31 / 365)
    assert (answer.as_of, answer.status) == ("2016-02-29", "ahead")
    assert answer.expected_index == pytest.approx(past.mean())
    assert answer.price == pytest.approx(discount * paid.mean()) == answer.burn.price
    assert answer.standard_error == pytest.approx(discount * stats.sem(paid))
    assert answer.payout_chance == pytest.approx(np.mean(paid > 0))


def test_a_period_may_cross_new_year_and_29_february():
    winter = Contract(index="hdd", unit="C", period="2015-12-15:2016-03-10")
    years, hdd = np.arange(2007, 2015), (18 - MEANS).clip(lower=0)
    past = totals(hdd, years, "12-15", "03-10") * 87 / np.where((years + 1) % 4, 86, 87)
    answer = price(STATION, winter, Method(years=8))
    assert answer.expected_index == pytest.approx(past.mean())
    assert any("29 February" in note for note in answer.notes)
    settled = price(STATION, winter, as_of="2016-03-10")
    assert settled.price == pytest.approx(hdd["2015-12-15":"2016-03-10"].sum())
    assert (settled.status, settled.standard_error, settled.delta) == ("settled", 0, 0)


def test_detrending_moves_each_year_along_the_least_squares_line():
    years, july = np.arange(1986, 2016), Contract(index="cat", period="2016-07")
    past = totals(MEANS, years, "07-01", "07-31")
    line = np.polynomial.Polynomial.fit(years, past, 1)
    answer = price(STATION, july, Method(years=30, detrend=True))
    assert answer.expected_index == pytest.approx(line(2016))
    assert answer.index_deviation == pytest.approx(np.std(past - line(years)))


def test_index_modelling_fits_a_normal_to_temperature_and_a_gamma_to_rain():
    years = range(1986, 2016)
    cat = totals(MEANS, years)
    digital = {"period": "2016-03", "payoff": "digital", "strike": cat.max()}
    expected = stats.norm.sf(cat.max(), cat.mean(), cat.std(ddof=1))
    answer = price(STATION, Contract(index="cat", **digital), "index")
    assert answer.price == pytest.approx(expected, abs=1e-4)
    gamma = stats.gamma(*stats.gamma.fit(totals(RAIN, years), floc=0))
    assert price(STATION, MARCH, "index").quantiles["0.95"] == pytest.approx(gamma.ppf(0.95), 1e-4)


def test_inside_the_period_the_index_so_far_is_added_to_the_rest():
    answer, so_far = (
        price(STATION, MARCH, as_of="2016-03-20"),
        RAIN["2016-03-01":"2016-03-20"].sum(),
    )
    rest = totals(RAIN, range(2006, 2016), first="03-21")
    assert (answer.status, answer.index_so_far) == ("running", pytest.approx(so_far))
    assert answer.expected_index == pytest.approx(so_far + rest.mean())


def test_a_year_that_is_not_over_by_the_valuation_date_is_not_used():
    answer = price(STATION, MARCH, as_of="2015-03-30")
    assert answer.expected_index == pytest.approx(totals(RAIN, range(2005, 2015)).mean())


def test_a_year_with_a_missing_day_is_left_out_and_named():
    answer = price(with_gaps(STATION, "2011-03-07"), MARCH)
    years = [year for year in range(2006, 2016) if year != 2011]
    assert answer.expected_index == pytest.approx(totals(RAIN, years).mean())
    assert ["2011" in note for note in answer.notes] == [True]


@pytest.mark.parametrize("as_of", ["2016-03-10", "2016-04-30"])
def test_a_missing_day_of_the_period_is_refused(as_of):
    with pytest.raises(DataError, match=r'2016-03-07.*as_of="2016-03-06"'):
        price(with_gaps(STATION, "2016-03-07"), MARCH, as_of=as_of)


def test_more_years_are_advised_where_the_record_has_them_and_they_do_help():
    gappy = with_gaps(STATION, "2007:2015")
    with pytest.raises(DataError, match=r" 1 .* 10 years.*Method\(.*years="):
        price(gappy, MARCH)
    expected = totals(RAIN, range(2004, 2007)).mean()
    assert price(gappy, MARCH, Method(years=12)).expected_index == pytest.approx(expected)


def test_days_after_the_end_of_the_data_are_not_dry():
    with pytest.raises(DataError, match="2017-01-01"):
        price(STATION, Contract(index="rain", period="2016-12:2017-01"), as_of="2017-02-01")


def test_a_quote_gives_theta_and_theta_gives_the_quote():
    implied = price(STATION, MARCH, "index", quote=1.1 * price(STATION, MARCH, "index").price)
    assert implied.theta > 0
    assert implied.risk_loading == pytest.approx(0.1 * implied.expected_payoff)
    assert price(STATION, MARCH, "index", theta=implied.theta).price == implied.price


def test_a_distribution_of_impossible_values_gets_a_warning():
    answer = price(STATION, Contract(index="hdd", period="2016-01"), "index", theta=-0.5)
    assert any(re.match(r"Warning.* \d+%", note) for note in answer.notes)


@pytest.mark.parametrize(
    ("method", "market", "message"),
    [
        ({"name": "brun"}, {}, "'brun'.*'burn'"),
        ({"name": "burn", "distribution": "nig"}, {}, r"Method\(.*distribution=.*burn"),
        ({"name": "dgp", "detrend": True}, {}, r"Method\(.*detrend="),
        ({"name": "dgp", "train": "2015", "years": 3}, {}, r"Method\(.*train=.*Method\(.*years="),
        ({"name": "index", "years": 3}, {}, r"Method\(.*years=5\).*3"),
        ({"name": "regression"}, {}, "regression.*`method`"),
        ({"name": "gp-arma"}, {}, "gp-arma.*hdd.*rain"),
        ({"name": "dgp", "train": "2007:2016"}, {}, r'Method\(.*train="2007:2016".*2016-02-29'),
        ({}, {"as_of": "1/2/2016"}, 'as_of="1/2/2016".*YYYY-MM-DD'),
        ({}, {"as_of": "1976-06-01"}, r" 2 .* 10 years(?!.*years=)"),
        ({}, {"rate": 3}, r"rate=3.*0\.03"),
        ({}, {"theta": 0.01, "quote": 5}, "`theta`.*`quote`"),
    ],
)
def test_bad_requests_are_explained(method, market, message):
    with pytest.raises((InputError, DataError), match=message):
        price(STATION, MARCH, Method(**method), **market)
