"""Backtests: sweeps that price each contract of each year from what was known before it."""

import functools
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from evoray.engine import InputError
from evoray.pricing import Contract
from evoray.studies import price
from evoray.weather import synthetic_station
from tests.cli.commands import invoke
from tests.problems.test_no_look_ahead import changed_from
from tests.studies.specimens import substance, sweep_here, write_study
from tests.weather.stations import with_gaps

STATION = synthetic_station(1, 1980, 2013)
RAIN = '[backtest]\nindex = "rain"\nmonths = [1, 7]\npaths = 200\n'


def study_of(folder, table=RAIN, station=STATION, **keys):
    folder.mkdir(exist_ok=True)
    models = ["burn", "index", "climatology", "rain-gp"]
    keys = {"models": models, "train": None, "test": None, "test_years": "2011:2012"} | keys
    return write_study(folder, table, {"a": station}, **{"seeds": 1} | keys)


def contracts(folder, *more, **keys):
    sweep_here(study_of(folder, *more, **keys))
    return pd.read_parquet(folder / "out" / "contracts.parquet")


def test_each_contract_is_priced_as_evoray_price_does_and_scored_by_the_definitions(tmp_path):
    table = contracts(tmp_path, RAIN + 'payoff = "call"\nstrike = 60\nlead_days = 20')
    assert table.groupby("model").size().tolist() == [4] * 4
    presets = set(zip(table.model, table.preset.fillna(""), strict=True))
    assert {("burn", ""), ("index", ""), ("climatology", "paper")} < presets
    rain = pd.Series(STATION.values("prcp_mm"), pd.DatetimeIndex(STATION.span.days()))
    for row in table.query("model in ['burn', 'index']").itertuples():
        first, year = date.fromisoformat(row.period[:10]), int(row.period[:4])
        assert (first - date.fromisoformat(row.as_of)).days == 21
        call = Contract(index="rain", period=row.period, payoff="call", strike=60)
        assert row.price == price(STATION, call, row.model, as_of=row.as_of).price
        actual, *past = (rain[f"{year - back}-{first.month}"].sum() for back in range(11))
        assert (row.actual, row.payout) == pytest.approx((actual, max(actual - 60, 0)))
        past = np.array(past)
        crps = np.abs(past - actual).mean() - np.abs(past - past[:, None]).mean() / 2
        assert (row.burn_crps, row.burn_deviation) == pytest.approx(
            (crps, abs(past.mean() - actual))
        )
        assert row.covered == (row.lower <= row.actual <= row.upper)
    results = pd.read_parquet(tmp_path / "out" / "results.parquet").set_index(["model", "test"])
    each_run = table.groupby(["model", "test"])
    assert results.test_crps.to_dict() == pytest.approx(each_run.crps.mean().to_dict())
    medians = each_run.deviation.median().to_dict()
    assert results.test_median_deviation.to_dict() == pytest.approx(medians)


@pytest.mark.parametrize(
    ("lead", "day"),
    [pytest.param(0, date(2012, 1, 1), marks=pytest.mark.full), (60, date(2011, 11, 2))],
)
def test_data_after_a_valuation_date_changes_no_price_up_to_it(tmp_path, lead, day):
    table, columns = f"{RAIN}lead_days = {lead}", ["price", "lower", "upper"]
    two = functools.partial(contracts, models=["burn", "rain-gp"])
    original = two(tmp_path / "original", table)
    changed = two(tmp_path / "changed", table, changed_from(STATION, day, gaps=False))
    before = original.as_of < str(day)
    assert before.sum() == 6
    assert changed[before][columns].equals(original[before][columns])
    assert not changed.actual.equals(original.actual)


def test_a_contract_with_a_missing_day_is_left_out_with_its_cause(tmp_path):
    table = contracts(
        tmp_path, RAIN, with_gaps(STATION, "2012-07-04"), models=["burn", "climatology"]
    )
    left_out = table[table.left_out.notna()]
    assert set(left_out.period) == {"2012-07-01:2012-07-31"} and left_out.actual.isna().all()
    assert left_out.left_out.str.contains("2012-07-04").all()
    assert not left_out.left_out.str.contains("as.of").any()  # a study has no such key


def test_days_that_a_model_leaves_to_past_years_are_counted(tmp_path):
    study = study_of(tmp_path, RAIN + 'periods = ["03-01:03-10"]', models=["climatology"])
    result = invoke("sweep", study, "--out", tmp_path / "out", "--workers=0")
    assert re.search(r"\ba, climatology \(paper\) .*33%", result.stdout)


def test_burn_analysis_needs_no_training_years(tmp_path):
    assert len(contracts(tmp_path, models=["burn"], test_years="1984:1984")) == 2


def test_a_season_across_new_year_and_the_summary(tmp_path):
    table = '[backtest]\npreset = "cme-us-hdd"\nperiods = ["11-01:02-29"]\npaths = 200'
    study = study_of(tmp_path, table, models=["index", "gp-ar"])
    result = invoke("sweep", study, "--out", tmp_path / "out", "--workers=0")
    assert result.exit_code == 0 and "CRPS" in result.stdout and "gp-ar (" in result.stdout
    periods = set(pd.read_parquet(tmp_path / "out" / "contracts.parquet").period)
    assert periods == {"2011-11-01:2012-02-29", "2012-11-01:2013-02-28"}


def test_more_years_are_added_and_other_terms_are_refused(tmp_path):
    two = functools.partial(contracts, models=["burn", "climatology"])
    two(tmp_path / "grown", test_years="2011:2011")
    assert two(tmp_path / "grown").equals(two(tmp_path / "whole"))
    with pytest.raises(InputError, match=r"backtest|lead_days"):
        two(tmp_path / "grown", RAIN + "lead_days = 5")
    assert substance(tmp_path / "grown" / "out") == substance(tmp_path / "whole" / "out")


@pytest.mark.full
def test_workers_give_the_same_backtest(tmp_path):
    study = study_of(tmp_path, models=["burn", "rain-gp"])
    for workers in (0, 2):
        out = tmp_path / str(workers)
        assert invoke("sweep", study, "--out", out, "--workers", workers).exit_code == 0
    assert substance(tmp_path / "0") == substance(tmp_path / "2")


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("[backtest]\nmonths = [1]", {}, r"\[backtest\].*`index`"),
        (RAIN + "lead = 3", {}, "'lead'.*'lead_days'"),
        (RAIN + 'periods = ["2011-01-01:2011-02-01"]', {}, "periods.*2011-01-01:2011-02-01"),
        (RAIN, {"test_years": None}, "test_years"),
        (RAIN, {"models": ["gp-ar"]}, "gp-ar.*hdd.*rain"),
    ],
)
def test_a_bad_backtest_is_explained(tmp_path, table, keys, message):
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        contracts(tmp_path, table, **keys)
