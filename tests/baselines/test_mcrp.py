"""MCRP against data from a plain simulation of it, against libraries, and against stations."""

import functools
import json
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from evoray.baselines.rainfall.mcrp import MCRP
from evoray.weather import DataError, Period, Station, month_index, read_station, synthetic_station
from tests.weather.stations import rewritten_from, with_gaps, with_rain

YEARS = Period.parse("1951:2010")
ANGLES = 2 * np.pi * np.arange(365) / 365
LOGITS = {
    0: [-0.8],
    1: [-1.2, 0.4],
    2: [-1.5, 0.6, -0.6, 0.0],
    3: [-1.6, 0.5, -0.9, 0.2, -0.7, 1.1, -0.2, 0.9],
}
STATION, TRAIN = synthetic_station(2, 1971, 2012), Period.parse("1971:2010")


def chances(order):
    """By the last days as a binary number that ends with yesterday, and by the day of the year."""
    return expit(np.array(LOGITS[order])[:, None] + 0.5 * np.cos(ANGLES))


def scales(days):
    return np.exp(0.4 * np.sin(ANGLES[days]))


@functools.cache
def simulated(order, family):
    days, rng = YEARS.days(), np.random.default_rng(order)
    when = (days - days.astype("datetime64[Y]")).astype(int).clip(max=364)
    table, record = chances(order), "000"
    for day, draw in zip(when, rng.random(len(days)), strict=True):
        state = int("0" + record[len(record) - order :], 2)
        record += "1" if draw < table[state, day] else "0"
    if family == "gamma":
        amounts = rng.gamma(2.0, 4.0, len(days))
    else:
        amounts = rng.exponential(np.where(rng.random(len(days)) < 0.4, 1.0, 12.0))
    rain = np.array(list(record[3:]), float) * amounts * scales(when)
    return Station.from_columns("chain", "chain.csv", days, {"prcp_mm": rain})


def fit(station, train=YEARS, seed=1, **settings):
    history = station.before(train.last + timedelta(1))
    return MCRP.fit(history, train, MCRP.Settings(**settings), seed)


@functools.cache
def default_fit(forecast="mean"):
    if forecast == "path":  # the same parameters, without the cost of another fit
        return MCRP.load(default_fit().stored() | {"path_seed": 1})
    return fit(STATION, TRAIN, max_order=1, max_harmonics=1)


@pytest.mark.parametrize("order", LOGITS)
def test_the_order_and_the_chances_are_recovered(order):
    chain = fit(simulated(order, "gamma"), amounts="gamma", max_harmonics=1).chain
    assert chain.order == order
    assert np.sqrt(np.mean((chain.probabilities - chances(order)) ** 2, axis=1)).max() < 0.05


def test_gamma_amounts_are_recognised_and_recovered():
    amounts = fit(simulated(1, "gamma"), max_order=1, max_harmonics=1).amounts
    assert amounts.name == "gamma"
    assert np.exp(amounts.log_shape[0]) == pytest.approx(2, rel=0.05)
    assert amounts.means == pytest.approx(8 * scales(np.arange(365)), rel=0.08)


def test_mixed_exponential_amounts_are_recognised_and_recovered():
    amounts = fit(simulated(1, "mixed"), max_order=1, max_harmonics=1).amounts
    assert amounts.name == "mixed-exponential"
    assert expit(amounts.logit_light[0]) == pytest.approx(0.4, abs=0.04)
    assert amounts.log_light[:3] == pytest.approx([0, 0, 0.4], abs=0.12)
    assert amounts.log_heavy[:3] == pytest.approx([np.log(12), 0, 0.4], abs=0.06)


def test_without_seasons_the_fit_is_scipys_and_the_shares_of_transitions():
    station = simulated(1, "gamma")
    model = fit(station, min_order=1, max_order=1, max_harmonics=0, amounts="gamma", wet_mm=1)
    rain = station.values("prcp_mm")
    wet = rain > 1
    shape, _, scale = stats.gamma.fit(rain[wet] - 1, floc=0)
    assert np.exp(model.amounts.log_shape[0]) == pytest.approx(shape, rel=1e-3)
    assert model.amounts.means[0] == pytest.approx(shape * scale, rel=1e-3)
    shares = [wet[1:][wet[:-1] == before].mean() for before in (False, True)]
    assert model.chain.probabilities[:, 0] == pytest.approx(shares, abs=1e-3)
    paths = model.daily_paths(station, Period.parse("2011"), 20, 1)
    assert paths[paths > 0].min() > 1


def require_monthly_match(model, station, train):
    """Each month is within 3.5 standard errors of the station's, and the year within 2%."""
    year = Period.parse(str(train.last.year + 1))
    paths = model.daily_paths(station, year, 2000, 1)
    rain = station.values("prcp_mm")[np.isin(station.span.days(), train.days())]
    years = len(rain) / 365.25
    for measure, observed in ((paths, rain), (paths > 0, np.sign(rain))):
        assert measure.mean() == pytest.approx(np.nanmean(observed), rel=0.02)
        for month in range(12):
            ours = measure[:, month_index(year.days()) == month].mean(axis=1)
            theirs = np.nanmean(observed[month_index(train.days()) == month])
            assert ours.mean() == pytest.approx(theirs, abs=3.5 * ours.std() / np.sqrt(years))


def test_paths_match_a_synthetic_stations_monthly_means_and_wet_day_shares():
    require_monthly_match(default_fit(), STATION, TRAIN)


@pytest.mark.full
@pytest.mark.parametrize("city", ["tampa", "los-angeles-downtown"])
def test_paths_match_a_real_stations_monthly_means_and_wet_day_shares(shared_data, city):
    station, train = read_station(shared_data / "us" / f"{city}.csv"), Period.parse("1985:2014")
    require_monthly_match(fit(station, train), station, train)


@pytest.mark.parametrize("last_days", [(0, 5), (5, 0), (5, np.nan), (np.nan, np.nan)], ids=str)
def test_the_forecast_is_the_mean_of_the_paths_given_the_last_days(last_days):
    model = second_order()
    station = with_rain(simulated(2, "gamma"), last_days[0], "2010-06-29")
    station = with_rain(station, last_days[1], "2010-06-30").before(date(2010, 7, 1))
    totals = model.daily_paths(station, Period.parse("2010-07-01:2010-07-03"), 50_000, 1).sum(1)
    [predicted] = model.forecast(station, Period.parse("2010-07-01")).predicted
    assert predicted == pytest.approx(totals.mean(), abs=4 * stats.sem(totals))


@functools.cache
def second_order():
    return fit(simulated(2, "gamma"), window=3, max_order=2, max_harmonics=1, amounts="gamma")


def test_paths_start_from_the_last_days_and_a_missing_one_is_not_dry():
    def wet_share(before, last):
        station = with_rain(
            with_rain(simulated(2, "gamma"), before, "2009-12-30"), last, "2009-12-31"
        )
        return (
            second_order().daily_paths(station, Period.parse("2010-01-01"), 20_000, 1) > 0
        ).mean()

    shares = [wet_share(before, last) for before in (0, 5) for last in (0, 5)]
    assert shares == pytest.approx(chances(2)[:, 0], abs=0.04)
    assert shares[0] + 0.05 < wet_share(0, np.nan) < shares[1] - 0.05


def test_the_interval_holds_its_share_of_simulated_totals():
    station, model = simulated(2, "gamma"), second_order()
    forecast = model.forecast(station, Period.parse("1981:2009"))
    actual = model.target.observed(station, forecast.days)
    assert np.mean(actual > forecast.band[:, 1]) == pytest.approx(0.025, abs=0.008)


def test_one_path_has_twice_the_squared_error_of_the_mean_and_follows_the_seed():
    period = Period.parse("1992:2011")
    mean, path = (default_fit(kind).forecast(STATION, period) for kind in ("mean", "path"))
    actual = default_fit().target.observed(STATION, mean.days)
    ratio = np.mean((path.predicted - actual) ** 2) / np.mean((mean.predicted - actual) ** 2)
    assert ratio == pytest.approx(2, abs=0.3)
    day = Period.parse("1999-12-20")
    assert default_fit("path").forecast(STATION, day).predicted == path.on(day.days())
    other = default_fit("path").model_copy(update={"path_seed": 2})
    assert fit(STATION, TRAIN, seed=2, forecast="path", max_order=0, max_harmonics=0).path_seed == 2
    assert other.forecast(STATION, day).predicted != path.on(day.days())


@pytest.mark.parametrize("day", [date(2011, 1, 1), date(2012, 2, 29)], ids=str)
def test_data_from_a_day_on_changes_no_path_and_no_forecast_issued_up_to_it(day):
    changed, period = rewritten_from(STATION, day), Period(day, day + timedelta(40))
    paths = default_fit().daily_paths(STATION, period, 50, 3)
    assert np.array_equal(default_fit().daily_paths(changed, period, 50, 3), paths)
    assert np.array_equal(default_fit().daily_paths(STATION, Period(day, day), 50, 3), paths[:, :1])
    dry, wet = (with_rain(STATION, mm, str(day - timedelta(1))) for mm in (0, 5))
    assert not np.array_equal(
        *(default_fit().daily_paths(each, period, 50, 3) for each in (dry, wet))
    )
    until = Period(day - timedelta(40), day)
    for model in (default_fit(), default_fit("path")):
        before, after = (model.forecast(each, until).predicted for each in (STATION, changed))
        assert np.array_equal(before, after)


def test_missing_days_do_not_count_as_dry():
    gappy = with_gaps(STATION, *(f"{year}" for year in range(1972, 2010, 5)))
    model = fit(gappy, TRAIN, max_order=1, max_harmonics=1, amounts="gamma")
    ours, whole = (
        m.daily_paths(STATION, Period.parse("2011"), 500, 1) for m in (model, default_fit())
    )
    assert (ours > 0).mean() == pytest.approx((whole > 0).mean(), rel=0.04)


def test_a_gauge_unread_at_weekends_is_refused_an_order_that_it_cannot_show():
    days, rain = STATION.span.days(), STATION.values("prcp_mm")
    columns = {"prcp_mm": np.where(np.is_busday(days), rain, np.nan)}
    weekdays = Station.from_columns("a", "a.csv", days, columns)
    with pytest.raises(DataError, match=r"a\.csv.* 6 .*max_order"):
        fit(weekdays, TRAIN, max_dropped=0.3, max_order=5)
    model = fit(weekdays, TRAIN, max_dropped=0.3, max_order=4, max_harmonics=0)
    paths = model.daily_paths(weekdays, Period.parse("2011"), 200, 1)
    assert (paths > 0).mean() == pytest.approx((rain > 0).mean(), abs=0.02)


def test_bad_requests_for_paths_are_refused():
    with pytest.raises(DataError, match=r"paths.* 0 "):
        default_fit().daily_paths(STATION, Period.parse("2011"), 0, 1)


@pytest.mark.parametrize(
    "damage",
    [
        {"chain": {"logits": [[0.0]] * 3}},
        {"chain": {"logits": [[0.0, 1.0]]}},
        {"chain": {"logits": [[]]}},
        {"amounts": {"name": "gamma", "log_shape": [float("nan")], "log_mean": [1.0]}},
        {"amounts": {"name": "weibull"}},
        {"path_seed": -1},
    ],
    ids=str,
)
def test_a_damaged_model_is_refused(damage):
    stored = json.loads(json.dumps(default_fit().stored()))
    assert MCRP.load(stored).stored() == stored
    with pytest.raises(ValueError, match=next(iter(damage))):
        MCRP.load(stored | damage)
