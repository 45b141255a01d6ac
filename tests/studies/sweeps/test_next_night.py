"""Data that grows or is revised between one sweep and the next."""

import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

from evoray.baselines import Climatology
from evoray.engine import InputError
from evoray.results.comparison.sweep_runs import read_runs
from evoray.results.journal import JOURNAL_FILE, journal_line, read_journal
from evoray.storage.tables.data_table import DataTable
from evoray.studies import estimate_sweep, report, run, sweep, tune
from evoray.studies.jobs.folder import JobFolder
from evoray.studies.jobs.results_archive import pack, read_receipt, unpack
from evoray.studies.runs.data_used import DataUsed
from evoray.weather import Station, read_station, synthetic_station, write_station
from evoray.weather.station import VARIABLES
from evoray.weather.unmeasured import Reason, Unmeasured
from tests.studies.specimens import TINY, Listener, snapshot, substance

V1 = Path(__file__).parents[2] / "fixtures" / "v1"
WHOLE = synthetic_station(1, 2000, 2014)


def record(last="2014-12-31", revised=None, variable="prcp_mm", first="2000-01-01", of=WHOLE):
    """The station as its provider had it on some day."""
    days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
    columns = {name: of.values_on(name, days) for name in VARIABLES}
    columns[variable][days == np.datetime64(revised or "NaT", "D")] += 5
    return Station.from_columns(of.name, of.source, days, columns)


def study(data, **keys):
    plain = {"models": ["climatology"], "train": "2010", "test_years": "2011:2012", "seeds": 1}
    return {k: v for k, v in {"data": {"a": data}, **plain, **keys}.items() if v is not None}


def night(out, data, redo_stale=False, progress=None, **keys):
    """Sweep, and return the test periods of the runs that were done."""
    before = len([*read_journal(out)])
    sweep(study(data, **keys), out, workers=0, redo_stale=redo_stale, progress=progress)
    rows = [entry["row"] for entry in read_journal(out)][before:]
    return [row["test"] for row in rows if row["status"] == "ok"]


def as_if_fresh(out, data, **keys):
    night(out.with_name("fresh"), data, **keys)
    return substance(out) == substance(out.with_name("fresh"))


def statuses(out):
    """By test period, as both the table and the comparisons have them."""
    table = pq.read_table(out / "results.parquet").to_pylist()
    found = {row["test"]: row["status"] for row in table}
    assert found == {run.row["test"]: run.row["status"] for run in read_runs(out)}
    return found


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_appended_days_redo_only_the_runs_that_gain_some(out):
    assert night(out, record("2012-12-31")) == ["2011", "2012"]
    heard = Listener()
    assert night(out, record("2013-01-29"), progress=heard) == ["2012"]
    assert heard.heard("1 run of 2012")
    assert night(out, record("2013-01-30")) == ["2012"]  # the last window's last day
    assert night(out, record("2013-01-31")) == []
    later = record(revised="2005-05-05", variable="tmax_c")
    assert night(out, later, test_years="2011:2013") == ["2013"]
    assert as_if_fresh(out, later, test_years="2011:2013")


@pytest.mark.full
def test_a_report_gives_the_hash_of_the_latest_file(out):
    night(out, record("2013-06-30"))
    night(out, record(), test_years="2011:2013")
    report(out)
    assert record().sha256 in (out / "report.html").read_text()


@pytest.mark.full
@pytest.mark.parametrize(
    ("data", "stale", "where"),
    [
        (record(revised="2012-01-31"), ["2012"], "days of 2012"),
        (record(revised="2012-01-30"), ["2011", "2012"], "days of 2012"),
        (record(revised="2003-06-01"), ["2011", "2012"], "days of 2003"),
        (record(first="1999-12-31"), ["2011", "2012"], "1999-12-31"),
        (record("2013-01-10"), ["2012"], "2013-01-10"),
    ],
)
def test_revised_days_are_refused_and_on_request_redone(out, data, stale, where):
    night(out, record())
    before = snapshot(out)
    with pytest.raises(InputError, match=f"(?s)of {', '.join(stale)}:.*{where}.*redo_stale=True"):
        night(out, data)
    assert estimate_sweep(study(data), out, workers=0, redo_stale=True).done == 2 - len(stale)
    assert snapshot(out) == before
    assert night(out, data, redo_stale=True) == stale
    assert night(out, data) == []
    assert as_if_fresh(out, data)


def test_an_interrupted_redo_leaves_no_stale_result(out):
    def interrupt(done):
        if done:
            raise KeyboardInterrupt

    night(out, record())
    data = record(revised="2003-06-01")
    with pytest.raises(KeyboardInterrupt):
        night(out, data, redo_stale=True, progress=Listener(interrupt))
    assert statuses(out) == {"2011": "ok", "2012": "failed"}
    assert night(out, data) == ["2012"]
    assert as_if_fresh(out, data)


def test_a_stale_run_that_cannot_be_redone_leaves_the_results(out):
    night(out, record("2013-12-31"), test_years="2011:2013")
    with pytest.raises(InputError, match="1 run of 2013"):
        night(out, record())
    night(out, record("2012-06-30"), redo_stale=True)
    assert statuses(out) == {"2011": "ok", "2012": "failed"}


@pytest.mark.full
def test_a_backtest_reads_to_the_end_of_its_last_contract(out):
    terms = {"index": "hdd", "periods": ["03-01:03-31", "11-01:02-15"]}
    keys = {"models": ["burn", "climatology"], "backtest": terms, "test_years": "2012"}
    assert len(night(out, record("2012-06-30"), **keys)) == 2
    assert len(night(out, record("2013-02-15"), **keys)) == 2
    data = record(revised="2005-05-05")
    assert night(out, data, **keys) == []
    assert as_if_fresh(out, data, **keys)
    days = np.array(["2012-03-03"], "datetime64[D]")
    with pytest.raises(InputError, match="days of 2012"):
        night(
            out, replace(data, unmeasured=(Unmeasured("tmax_c", Reason.ESTIMATED, days),)), **keys
        )


def test_a_run_without_a_test_reads_to_the_end_of_its_training(out):
    night(out, record("2010-12-31"), test_years=None)
    assert night(out, record(revised="2011-01-01"), test_years=None) == []
    assert as_if_fresh(out, record(), test_years=None)


def test_a_plug_in_gets_no_later_day_and_may_read_any_variable():
    class Peeking(Climatology):
        @classmethod
        def fit(cls, history, train, settings):
            model = Climatology.fit(history, train, settings)
            return cls(model.target, model.coefficients, model.fitted)

        def forecast(self, station, period):
            ends.add(station.span.last)
            return super().forecast(station, period)

    ends = set()
    done = run(Peeking, record(), train="2010", test="2011", settings={"window": 10})
    assert max(ends) == date(2012, 1, 9)
    used = DataUsed.load(done.result["data"]["used"])
    assert used.change_in(record(revised="2005-05-05", variable="tmax_c"))


def dated(rows, revised=None):
    x = np.random.default_rng(1).random(rows)
    y = np.where(np.arange(rows) % 7 == 3, np.nan, x * x + (np.arange(rows) == revised))
    days = np.datetime64("2010-10-01") + 10 * np.arange(rows)
    return {"date": days.astype(str).tolist(), "x": x, "y": y}


@pytest.mark.full
def test_a_table_is_read_to_its_last_period_or_else_whole(out):
    keys = {"models": ["regression"], "settings": {"target": "y", **TINY}}
    night(out, dated(60), **keys)
    assert night(out, dated(100), **keys) == ["2012"]
    assert night(out, dated(120, revised=90), **keys) == []
    assert as_if_fresh(out, dated(120), **keys)
    with pytest.raises(InputError, match="1 run of 2012"):
        night(out, dated(120, revised=70), **keys)
    keys |= {"train": None, "test_years": None}
    night(whole := out.with_name("whole"), dated(60), **keys)
    with pytest.raises(InputError, match="1 stale run"):
        night(whole, dated(61), **keys)
    assert night(whole, dated(61), redo_stale=True, **keys) == [None]


def test_a_later_fraction_does_not_change_a_column_of_integers():
    def table(*values):
        days = [f"{2010 + k}-01-01" for k in range(len(values))]
        return DataTable.of({"date": days, "x": list(values)}, "a", "a")

    used = DataUsed.of(table(1, None, 3), date(2012, 12, 31))
    assert used.change_in(table(1, None, 3, 4.5)) is None
    assert used.change_in(table(1, None, 3.5, 4))


@pytest.mark.full
def test_a_search_on_a_table_goes_on_only_with_the_same_training_rows(out):
    def again(rows, folder, **periods):
        settings = {"target": "y", **TINY}
        return run("regression", dated(rows), out=folder, settings=settings, **periods)

    again(60, out, train="2010:2012")
    with pytest.raises(InputError, match="training period has gained rows"):
        again(70, out, train="2010:2012")
    periods = {"train": "2010:2011", "test": "2012"}
    again(60, tested := out.with_name("tested"), **periods)
    assert again(70, tested, **periods).result["test"] == again(70, None, **periods).result["test"]


@pytest.mark.parametrize(("file", "name"), [("study.toml", "sweep"), ("backtest.toml", "backtest")])
def test_a_folder_of_the_first_release_keeps_its_runs_when_days_are_appended(tmp_path, file, name):
    shutil.copytree(V1 / name, out := tmp_path / name)
    path, old = Path(shutil.copy(V1 / file, tmp_path)), read_station(V1 / "synthetic.csv")
    text = (V1 / "synthetic.csv").read_text()
    (tmp_path / "synthetic.csv").write_text(text + "2012-01-01,1.0,5.0,0.0,2.5\n")
    before = [*read_journal(out)]
    assert set(sweep(path, out, workers=0)["status"].to_pylist()) == {"ok"}
    assert [*read_journal(out)] == before
    write_station(record("2011-12-31", "2005-05-05", of=old), tmp_path / "synthetic.csv")
    with pytest.raises(InputError, match=f"{len(before)} stale run"):
        sweep(path, out, workers=0)


def test_a_run_of_the_first_release_that_gains_days_is_redone(out):
    night(out, record("2012-12-31"))
    lines = (out / JOURNAL_FILE).read_bytes().splitlines(keepends=True)[:1]
    for entry in read_journal(out):
        del entry["identity"]["used"]
        lines.append(journal_line(entry))
    (out / JOURNAL_FILE).write_bytes(b"".join(lines))
    assert night(out, record()) == ["2012"]


@pytest.mark.parametrize("model", ["climatology", pytest.param("rain-gp", marks=pytest.mark.full)])
def test_a_single_run_goes_on_after_appended_days_only(out, model):
    def again(data, folder=out):
        settings = {} if model == "climatology" else TINY
        return run(model, data, train="2010:2011", test="2012", out=folder, settings=settings)

    assert again(record("2012-12-31")).result["test"]["rows"] == 366 - 30
    assert again(record()).result["test"] == again(record(), None).result["test"]
    with pytest.raises(InputError, match="days of 2013"):
        again(record(revised="2013-01-30"))
    if model != "climatology":  # a checkpoint alone
        (out / "result.json").unlink()
        with pytest.raises(InputError, match="days of 2003"):
            again(record(revised="2003-01-30"))
        again(record("2013-06-30"))


@pytest.mark.full
def test_a_tuning_goes_on_after_appended_days(out):
    keys = {"model": "alaton", "train": "2002:2005", "test_years": "2006:2011", "budget": 24}
    keys |= {"hold_out": "2013", "search": {"trend": [True, False]}}
    tune(keys | {"data": {"a": record("2013-03-01")}}, out, workers=0)
    before = [*read_journal(out / "sweep")]
    tune(keys | {"data": {"a": record()}}, out, workers=0)
    assert [*read_journal(out / "sweep")] == before
    with pytest.raises(InputError, match="the data"):
        tune(keys | {"data": {"a": record(revised="2003-06-01")}}, out, workers=0)


@pytest.mark.full
def test_a_pull_follows_a_job_through_appended_and_revised_days(out, tmp_path):
    def pull():
        pack(job, read_receipt(out), tmp_path / "runs.zip")
        with (tmp_path / "runs.zip").open("rb") as file:
            unpack(file, out)
        table = pq.read_table(out / "results.parquet")
        assert table == pq.read_table(job.sweep / "results.parquet")
        return statuses(out)

    (job := JobFolder(tmp_path / "job")).own.mkdir(parents=True)
    job.register()
    out.mkdir()
    night(job.sweep, record("2012-12-31"))
    pull()
    night(job.sweep, record(), test_years="2011:2013")
    pull()
    assert substance(out / "runs") == substance(job.sweep / "runs")
    night(job.sweep, revised := record(revised="2012-06-01"), redo_stale=True)
    assert pull() == {"2011": "ok", "2012": "ok"}

    night(out, revised, test_years="2014")  # a run that the job knows nothing of
    night(job.sweep, record(revised="2014-06-01"), redo_stale=True)
    with pytest.raises(InputError, match="station's data"):
        pull()
