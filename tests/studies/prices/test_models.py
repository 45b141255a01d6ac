"""Prices by simulation from every model."""

import re
from datetime import date, timedelta
from typing import get_args

import numpy as np
import pytest

from evoray.engine import InputError
from evoray.pricing import Contract
from evoray.pricing.simulation import past_errors
from evoray.studies import Method, price, run
from evoray.studies.plugins.registry import Model
from evoray.weather import Period, Station, read_station, synthetic_station
from tests.problems.specimens import learnable
from tests.problems.test_no_look_ahead import KEPT, PRESETS, changed_from, small_options
from tests.weather.stations import with_means, with_rain

STATION = synthetic_station(1, 1980, 2016)
RAIN_MODELS = ["climatology", "mcrp", "arima"]
RAIN_MODELS += [name + end for name in ("dgp", "rain-gp", "smgp") for end in ("", " preset=paper")]
CASES = [(name, index) for name in ("burn", "index") for index in ("rain", "hdd")]
for case in PRESETS:
    served = set(get_args(Model(case.split()[0]).kind.Settings.model_fields["index"].annotation))
    CASES += [(case, "rain")] * ("rain" in served) + [(case, "hdd")] * (served != {"rain"})


def small(case, index="rain", **more):
    name = case.split()[0]
    options = {} if name in ("burn", "index") else small_options(case)
    if name in ("svr", "rbf", "m5p", "m5r", "knn"):  # their cost grows fast with the rows
        options["years"] = 2
    if name in ("svr", "rbf") and index == "hdd":
        options["settings"] |= {"lags": 2}
    if name == "m5r":
        options["settings"] |= {"min_rows": 50}
    if name == "arima":
        options["years"] = 3
        options["settings"] |= {"q": 0}
    if name == "mcrp":
        options["settings"] |= {"max_order": 1, "amounts": "gamma"}
    return Method(name=name, **options, **{"paths": 400} | more)


def station_of(case):
    return learnable(1980, 2016) if case in KEPT else STATION


# One model stands for each way of making paths, before the period and inside it.
WAYS = ["burn", "index", "climatology", "mcrp", "dgp", "smgp preset=paper", "benth", "gp-ar"]


def quick_if(quick, *values):
    return pytest.param(*values, marks=() if quick else pytest.mark.full)


@pytest.mark.parametrize(
    ("name", "index", "as_of"),
    [quick_if(case[0] in WAYS, *case, date(2015, 11, 17)) for case in CASES]
    + [(*case, date(2016, 1, 12)) for case in CASES if case[0] in WAYS],
    ids=str,
)
def test_data_after_the_valuation_date_changes_no_price(name, index, as_of):
    def answer(station, case=name):
        contract = Contract(index=index, period="2016-01:2016-02")
        method = small(case, index, paths=100)
        return price(station, contract, method, as_of=as_of, rate=0.03).as_json()

    station = station_of(name)
    original = answer(station)
    if name in KEPT:  # its members do bear on the price
        assert answer(station, name.replace("=0", "=1000"))["quantiles"] != original["quantiles"]
    assert answer(changed_from(station, as_of + timedelta(1))) == original
    assert answer(changed_from(station, as_of - timedelta(330), gaps=False)) != original


@pytest.mark.parametrize(
    ("name", "index", "period"),
    [
        ("climatology", "rain", "2016-02"),
        ("climatology", "rain", "2016-04:2016-09"),
        ("climatology", "rain", "2016-04-03:2016-04-12"),
        ("mcrp", "rain", "2016-04-03:2016-04-12"),
        ("climatology", "hdd", "2015-11-20:2016-03-10"),
        ("climatology", "pac", "2016-07"),
        ("daily-gp", "cdd", "2016-06:2016-08"),
        ("daily-gp preset=paper", "cat", "2016-03:2016-05"),
    ],
)
def test_a_sound_model_agrees_with_many_past_years(name, index, period):
    contract = Contract(index=index, period=period)
    ours = price(STATION, contract, small(name, paths=2000))
    past = price(STATION, contract, Method(years=30, detrend=index != "rain"))
    assert ours.expected_index == pytest.approx(past.expected_index, abs=0.7 * past.index_deviation)
    assert 0.6 < ours.index_deviation / past.index_deviation < 1.6
    assert ours.burn.price == price(STATION, contract).price


def test_a_long_period_sums_windows_and_does_not_scale_one():
    days, rng = STATION.span.days(), np.random.default_rng(0)
    even = Station.from_columns("a", "a.csv", days, {"prcp_mm": rng.exponential(3, len(days))})
    half_year = Contract(index="rain", period="2016-03:2016-08")
    answer = price(even, half_year, small("climatology", paths=4000))
    assert answer.expected_index == pytest.approx(3 * 184, rel=0.03)
    assert answer.index_deviation == pytest.approx(3 * np.sqrt(184), rel=0.15)  # scaled: 99


@pytest.mark.parametrize("case", ["daily-gp", "daily-gp preset=paper"])
def test_hdd_is_the_mean_over_paths_and_not_that_of_the_mean_path(case):
    days, rng = STATION.span.days(), np.random.default_rng(0)
    anomalies = np.convolve(rng.standard_normal(len(days)), 0.7 ** np.arange(30))[: len(days)]
    at_the_base = with_means(days, 18 + 2 * anomalies)
    contract = Contract(index="hdd", unit="C", period="2016-05")
    answer = price(at_the_base, contract, small(case, paths=2000), as_of="2016-03-31")
    expected = 31 * 2 * anomalies.std() / np.sqrt(2 * np.pi)
    assert answer.expected_index == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize("choice", ["preset=paper", "evidence=0"])
@pytest.mark.parametrize(
    ("name", "index"), [("dgp", "rain"), quick_if(False, "smgp", "rain"), ("gp-ar", "hdd")]
)
def test_a_stored_run_prices_as_the_same_model_fitted_on_the_spot(name, index, choice, tmp_path):
    station = station_of(case := f"{name} {choice}")
    run(name, station, train="2006:2015", test=2016, out=tmp_path, **small_options(case))
    contract = Contract(index=index, period="2016-01")
    stored = price(station, contract, Method(name=str(tmp_path), paths=100))
    fitted = price(station, contract, small(case, train="2006:2015", paths=100))
    assert stored.quantiles == fitted.quantiles
    with pytest.raises(InputError, match=r"2015-12-31.*2015-12-30.*`as_of`"):
        price(station, contract, tmp_path, as_of="2015-12-30")
    with pytest.raises(InputError, match=r"(rainfall|HDD).*(cdd|CDD)"):
        price(station, Contract(index="cdd", period="2016-07"), tmp_path)


def test_a_point_forecaster_takes_its_spread_from_years_that_it_has_not_seen():
    answer = price(STATION, Contract(index="rain", period="2016-01"), small("dgp preset=paper"))
    assert re.search("2006:2015.*1996:2005", answer.notes[0])


def test_smgps_price_is_that_of_its_own_paths(tmp_path):
    stored = run(
        "smgp", STATION, test=2016, out=tmp_path, **small_options("smgp preset=paper")
    ).model
    paths = Model("smgp").kind.load(stored).paths(STATION, Period.parse("2016-03-01"), 20_000, 5)
    answer = price(STATION, Contract(index="rain", period="2016-03"), tmp_path)
    assert answer.price == pytest.approx(paths.mean(), abs=5 * answer.standard_error)
    assert answer.index_deviation == pytest.approx(paths.std(), rel=0.05)


@pytest.mark.parametrize("case", ["dgp", "dgp preset=paper"])
def test_months_ahead_the_lags_are_simulated(case):
    contract = Contract(index="rain", period="2016-06")
    answer = price(STATION, contract, small(case), as_of="2016-01-15")
    assert any(re.search("2016-01-16.*2016-05-31", note) for note in answer.notes)


@pytest.mark.parametrize("forecast", [0.5, 20, 500])
def test_errors_around_a_forecast_keep_its_mean_above_the_floor(forecast):
    errors = past_errors.centred(np.random.default_rng(0).normal(7, 30, 1000))
    paths = past_errors.around(forecast, errors, floor=0)
    assert paths.min() >= 0 and paths.mean() == pytest.approx(forecast)


@pytest.mark.full
@pytest.mark.parametrize("name", ["burn", "index", *RAIN_MODELS])
@pytest.mark.parametrize(
    ("city", "months"), [("phoenix", "2015-06"), ("los-angeles-downtown", "2015-06:2015-08")]
)
def test_a_dry_summer_prices_sensibly(shared_data, name, city, months):
    station = read_station(shared_data / "us" / f"{city}.csv")
    # A dry season needs MCRP's full choice of chains and amounts.
    method = Method(name=name, **small_options(name), paths=400) if name == "mcrp" else small(name)
    future = price(station, Contract(index="rain", period=months), method)
    assert 0 < future.price < 8 and future.quantiles["0.01"] == 0 and future.quantiles["0.5"] < 2
    put = Contract(index="rain", period=months, payoff="put", strike=5)
    loaded = price(station, put, small(name), theta=-0.01)
    assert 2.5 < loaded.expected_payoff < loaded.price < 5


def test_a_rainless_season_is_drawn_from_past_years_and_the_answer_says_so():
    summers = (f"{year}-05-20:{year}-07-20" for year in range(1980, 2017))
    june = Contract(index="rain", period="2016-06")
    answer = price(with_rain(STATION, 0, *summers), june, small("smgp preset=paper"))
    assert answer.price == 0 and "100%" in answer.basis


def test_a_run_from_another_station_gets_a_warning(tmp_path):
    run("climatology", synthetic_station(2), test=2016, out=tmp_path)
    notes = price(STATION, Contract(index="rain", period="2016-03"), tmp_path).notes
    assert any(re.search("synthetic-2.*synthetic-1", note) for note in notes)


@pytest.mark.parametrize(("preset", "named"), [(None, "mean"), ("paper", "paper")])
def test_a_price_names_the_preset_of_a_fitted_model_and_of_a_stored_one(preset, named, tmp_path):
    options = {"preset": preset, "settings": {"max_order": 0, "max_harmonics": 0}}
    run("mcrp", STATION, train="2013:2015", out=tmp_path, **options)
    march = Contract(index="rain", period="2016-03")
    for method in (Method(name="mcrp", paths=100, **options), Method(name=str(tmp_path))):
        answer = price(STATION, march, method)
        assert answer.as_json()["preset"] == named and f"mcrp ({named})" in answer.basis
    assert price(STATION, march).preset is None
