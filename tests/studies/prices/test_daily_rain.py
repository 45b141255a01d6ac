"""Prices from simulated days of rain, and from ARIMA months ahead."""

import numpy as np
import pytest

from evoray.baselines.rainfall.mcrp import MCRP
from evoray.pricing import Contract
from evoray.studies import Method, price, run
from evoray.weather import Period, synthetic_station
from tests.studies.prices.test_backtests import contracts
from tests.weather.stations import with_gaps, with_rain

STATION = synthetic_station(1, 1980, 2016)
QUICK = {"mcrp": {"max_order": 1, "max_harmonics": 1, "amounts": "gamma"}, "arima": {"q": 0}}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mcrp")
    done = run("mcrp", STATION, train="1986:2015", test=2016, settings=QUICK["mcrp"], out=folder)
    return folder, MCRP.load(done.model)


@pytest.mark.parametrize(
    "period", ["2016-03-05:2016-03-05", "2016-03-05:2016-04-20", "2016-02:2017-05"]
)
def test_a_period_of_any_length_is_worth_its_exact_mean(stored, period):
    contract = Contract(index="rain", period=period)
    answer, model = price(STATION, contract, Method(name=str(stored[0]), paths=2000)), stored[1]
    daily = model.model_copy(update={"target": model.target.model_copy(update={"window": 1})})
    exact = daily.forecast(STATION.before(contract.period.first), contract.period).predicted.sum()
    assert answer.price == pytest.approx(exact, abs=4 * answer.standard_error)
    assert "past years" not in answer.basis


def test_each_day_is_rounded_in_the_contracts_unit(stored):
    contract = Contract(index="rain", period="2016-03", unit="in", daily_rounding=1)
    answer = price(STATION, contract, stored[0])
    paths = stored[1].daily_paths(STATION, Period.parse("2016-03-01:2016-03-31"), 20_000, 9) / 25.4
    by_day = np.floor(paths + 0.5).sum(axis=1).mean()
    assert answer.price == pytest.approx(by_day, abs=5 * answer.standard_error)
    assert abs(by_day - paths.sum(axis=1).mean()) > 20 * answer.standard_error
    assert not any("not rounded" in note for note in answer.notes)


def test_known_days_count_as_they_fell_and_start_the_chain(stored):
    def rest(last_mm):
        station = with_rain(with_rain(STATION, 3, "2016-03-01:2016-03-29"), last_mm, "2016-03-30")
        march = Contract(index="rain", period="2016-03")
        answer = price(station, march, stored[0], as_of="2016-03-30")
        assert answer.index_so_far == answer.quantiles["0.01"] == 87 + last_mm
        return answer.price - answer.index_so_far

    assert rest(4) > 1.4 * rest(0) > 0


@pytest.mark.parametrize("name", ["mcrp", "arima"])
@pytest.mark.parametrize(
    "as_of", ["2015-10-17", pytest.param("2016-03-31", marks=pytest.mark.full)]
)
def test_months_ahead_and_after_a_gap_the_price_agrees_with_past_years(name, as_of):
    gappy = with_gaps(STATION, "2015-10-01:2015-10-17")
    contract = Contract(index="rain", period="2016-04:2017-03")
    ours = price(gappy, contract, Method(name=name, paths=2000, settings=QUICK[name]), as_of=as_of)
    past = price(STATION, contract, Method(years=30), as_of=as_of)
    assert ours.expected_index == pytest.approx(past.expected_index, abs=past.index_deviation)
    assert 0.6 < ours.index_deviation / past.index_deviation < 1.6


@pytest.mark.full
def test_a_backtest_prices_as_evoray_price_does(tmp_path):
    table = '[backtest]\nindex = "rain"\nmonths = [1]\npaths = 200\nlead_days = 50'
    for name, settings in QUICK.items():
        table += "".join([f"\n[settings.{name}]", *(f"\n{k} = {v!r}" for k, v in settings.items())])
    rows = contracts(
        tmp_path, table, STATION, models=["mcrp", "arima", "rain-gp"], test_years="2011:2011"
    )
    assert len(rows) == 3 and not rows.history_share.any()
    for row in rows.query("model != 'rain-gp'").itertuples():
        train = f"2001-01-01:{row.as_of}"
        method = Method(name=row.model, paths=200, train=train, settings=QUICK[row.model])
        contract = Contract(index="rain", period=row.period)
        assert row.price == price(STATION, contract, method, as_of=row.as_of).price
