"""Guarded monthly indices near 0, on short records, in mid-month and far ahead."""

import numpy as np
import pytest

from evoray.pricing import Contract
from evoray.problems.guard.wrapper import guarded_search
from evoray.problems.temperature.seasonal.problem import GSR
from evoray.studies import Method, price, run
from evoray.weather import DataError, Station, synthetic_station

TINY = {"population": 10, "generations": 0}


def test_the_interval_holds_the_summers_without_a_degree_day():
    days = synthetic_station(1, 1950, 2010).span.days()
    means = 16 - 11 * np.cos(2 * np.pi * np.arange(len(days)) / 365.25)
    means += 3 * np.random.default_rng(1).standard_normal(len(days))
    station = Station.from_columns("warm", "warm", days, {"tavg_c": means})
    done = run("gsr", station, test="1991:2010", settings=TINY | {"horizon": 1})
    assert done.predictions.to_pandas().query("split == 'test'").actual.eq(0).mean() > 0.1
    assert done.result["test"]["coverage"] == pytest.approx(0.95, abs=0.03)


def test_three_years_give_a_fair_interval_and_one_is_refused():
    settings = TINY | {"index": "cat", "horizon": 1}
    runs = [
        run(
            "gsr",
            synthetic_station(seed, 1987, 1999),
            train="1987:1989",
            test="1990:1999",
            settings=settings,
        )
        for seed in range(5)
    ]
    assert np.mean([each.result["test"]["coverage"] for each in runs]) > 0.88
    assert "1987:1989" in runs[0].model["guard"]["usual"]
    with pytest.raises(DataError, match=r"\b12\b.*1989.*\b24\b"):
        run("gsr", synthetic_station(1, 1989, 1990), train=1989, test=1990, settings=settings)


def test_a_running_season_is_priced_in_mid_month():
    station, method = synthetic_station(1, 1970, 1992), Method(name="gp-arma", settings=TINY)
    contract = Contract(index="hdd", period="1991-11-01:1992-03-31")
    found, burn = (
        price(station, contract, each, as_of="1992-01-15").as_json()["expected_index"]
        for each in (method, Method())
    )
    assert found == pytest.approx(burn, rel=0.03)


def test_skill_narrows_no_month_beyond_the_horizon():
    done = run("gsr", synthetic_station(1, 1970, 1992), settings=TINY | {"horizon": 1}, test=1992)
    model = guarded_search(GSR).load(done.model | {"spreads": [0.5]})
    days = np.array(["1993-01-01", "1993-02-01"], "datetime64[D]")
    draws = model.draw_months(days, np.arange(2), model.seasonal_mean.at(days), 20_000, 1)
    assert draws.std(axis=0) / model.seasonal_mean.sd(days) == pytest.approx([0.5, 1], rel=0.03)
