"""`evoray data`, and the options of the commands that read a station."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from evoray.studies import describe_data, run
from evoray.weather import read_station, source, synthetic_station, write_station
from tests.cli.commands import invoke
from tests.studies.stations.gauges import FLAGS, gauge, write_named, write_unsaid

GAUGE = gauge(1, 2000, 2013)
CLIMATOLOGY = ["climatology", "--train=2009:2011", "--test=2012"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_station(GAUGE, "clean.csv")


def test_the_figures_agree_with_pandas(tmp_path):
    frame = synthetic_station(1, 2000, 2012).table.to_pandas(date_as_object=False)
    frame = frame.set_index("date")[["prcp_mm", "tmax_c", "tmin_c"]]["2000-03-01":].copy()
    frame.loc["2004", "tmax_c"] = frame.loc["2006-05-02":"2006-05-04", "prcp_mm"] = None
    frame.loc["2007-01-01", "prcp_mm"] = None
    frame.assign(wind=3).to_csv("a.csv")
    about = json.loads(invoke("data", "a.csv", "--json").stdout)

    years, annual = frame.groupby(frame.index.year), about["annual"]
    assert (about["span"], annual["first_year"]) == ("2000-03-01:2012-12-31", 2000)
    assert annual["values"]["prcp_mm"] == pytest.approx(years.prcp_mm.sum().tolist(), abs=0.006)
    means = [None if pd.isna(x) else pytest.approx(x, abs=0.006) for x in years.tmax_c.mean()]
    assert annual["values"]["tmax_c"] == means
    assert annual["missing_days"]["prcp_mm"] == [60, 0, 0, 0, 0, 0, 3, 1, 0, 0, 0, 0, 0]
    longest = ["2006-05-02:2006-05-04", "2007-01-01"]
    assert about["gaps"]["prcp_mm"] == {"missing_days": 4, "count": 2, "longest": longest}
    assert about["origins"][0]["unused"] == ["wind"]

    lines = {line.split()[0]: line for line in invoke("data", "a.csv").stdout.splitlines() if line}
    assert [str(year) for year in years.groups if "*" in lines[str(year)]] == [
        "2000",
        "2006",
        "2007",
    ]
    assert lines["2004"].split()[2] == "-"
    assert lines["daily"].split()[-1] == "2011:2012" and "wind" in lines["Not"]


def test_a_run_records_the_same_and_its_model_none_of_it(tmp_path):
    write_unsaid(tmp_path / "x.csv", GAUGE)
    invoke("run", *CLIMATOLOGY, "--data=x.csv", *FLAGS, "--out=x")
    invoke("run", *CLIMATOLOGY, "--data=clean.csv", "--out=clean")
    shown = json.loads(invoke("data", "x.csv", *FLAGS, "--json").stdout)
    del shown["format"], shown["format_version"]
    recorded = json.loads((tmp_path / "x/result.json").read_text())["data"]
    assert recorded.pop("used")["until"] == "2013-01-30"  # the end of the test's last window
    assert recorded.pop("reading")["column"] == ["prcp=bucket"] and recorded == shown
    assert (tmp_path / "x/model.json").read_bytes() == (tmp_path / "clean/model.json").read_bytes()
    assert invoke("run", *CLIMATOLOGY, "--data=clean.csv", "--out=x").exit_code == 0


def test_a_record_of_many_files_stays_small():
    station = read_station("clean.csv")
    origins = (
        replace(station.origins[0], source=f"{k}.csv", notes=["Traces."] * (k > 0))
        for k in range(99)
    )
    data = run("climatology", replace(station, origins=tuple(origins)), test=2012).result["data"]
    [origin] = data["origins"]
    assert origin["sources"][20:] == ["and 79 more"] and data["notes"][20:] == ["and 78 more"]
    assert data["notes"][0] == "1.csv: Traces."


@pytest.mark.parametrize(
    "command",
    [
        ["run", *CLIMATOLOGY, "--out=out"],
        ["predict", "stored"],
        ["price", "--index=rain", "--period=2013-03"],
        ["check", *CLIMATOLOGY, "--workers=0"],
    ],
    ids=lambda command: command[0],
)
def test_each_command_joins_files_by_the_options_and_warns_once(command, tmp_path, monkeypatch):
    def doubting(*data, **options):
        station = read_station(*data, **options)
        return replace(station, origins=(replace(station.origins[0], cautions=["Odd\x1b."]),))

    run("climatology", GAUGE, test=2012, out="stored")
    expected = invoke(*command, "--data=clean.csv").stdout
    write_unsaid(tmp_path / "x-1.csv", GAUGE, range(2000, 2005))
    write_unsaid(tmp_path / "x-2.csv", GAUGE, range(2005, 2014))
    monkeypatch.setattr(source, "read_station", doubting)
    result = invoke(*command, "--data=x-1.csv", "--data=x-2.csv", *FLAGS)
    assert result.exit_code == 0, result.stderr
    assert result.stdout.splitlines()[1:] == expected.splitlines()[1:]
    assert result.stderr.count("Odd\\x1b.") == 1


def test_the_demo_takes_a_station_of_any_name(tmp_path):
    write_named(tmp_path / "many.csv", {"../A": GAUGE, "B": gauge(2)})
    # It writes its study first, and the bad count of workers spares the sweep.
    invoke("demo", "--data=many.csv", "--station=../A", "--out=out", "--workers=-1")
    assert read_station("out/station-..-A/..-A.csv").sha256 == GAUGE.sha256


def test_several_stations_are_listed_as_text_until_one_is_chosen(tmp_path):
    write_named(tmp_path / "many.csv", {"A\x1b[2J": gauge(1), "B": GAUGE})
    listed = invoke("data", "many.csv")
    assert listed.exit_code == 0 and "A [2J" in listed.stdout and "2 stations" in listed.stdout
    assert "\x1b" not in listed.stdout
    assert describe_data("many.csv").station is None
    assert describe_data("many.csv", station="B").station.sha256 == GAUGE.sha256


def test_the_clean_csv_goes_to_a_file_or_alone_to_standard_output(tmp_path):
    write_unsaid(tmp_path / "x.csv", GAUGE)
    clean = (tmp_path / "clean.csv").read_text()
    assert invoke("data", "x.csv", *FLAGS, "--to-csv", "-").stdout == clean
    assert invoke("data", "x.csv", *FLAGS, "--to-csv", "new.csv").exit_code == 0
    assert (tmp_path / "new.csv").read_text() == clean


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("data many.csv --station A --to-csv ./many.csv", "overwrite"),
        ("data man*.csv --station A --to-csv link", "overwrite"),
        ("data many.csv --to-csv -", "--station"),
        ("data many.csv --to-csv new.csv", "--station"),
        ("data clean.csv --to-csv .", "--to-csv ."),
        ("data clean.csv --to-csv no/a.csv", "--to-csv no/a.csv"),
        ("data clean.csv --to-csv - --json", "--json"),
        ("run regression --data clean.csv --units in --out o", "--units"),
        ("run regression --data clean.csv --data many.csv --out o", "--data"),
        ("check climatology --missing -9999", "--missing"),
    ],
)
def test_a_mistake_is_refused_and_costs_nothing(arguments, message, tmp_path):
    before = write_named(tmp_path / "many.csv", {"A": gauge(1), "B": gauge(2)}).read_bytes()
    (tmp_path / "link").symlink_to("many.csv")
    result = invoke(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert (tmp_path / "many.csv").read_bytes() == before


@pytest.mark.parametrize("command", ["run dgp", "predict out", "price", "check dgp", "demo"])
def test_files_from_a_shells_pattern_get_the_fix(command):
    write_station(GAUGE, "more.csv")
    done = invoke(*command.split(), "--data", "clean.csv", "more.csv")
    assert done.exit_code == 2 and "more.csv" in done.stderr
    assert "--data '*.csv'" in done.stderr


def test_other_words_after_the_data_are_not_taken_for_a_pattern():
    assert invoke("run", "--data", "*.csv", *CLIMATOLOGY, "--out=out").exit_code == 0
    assert invoke("predict", "--data", "clean.csv", "out/model.json").exit_code == 0
    assert "unexpected extra argument" in invoke("price", "--data", "clean.csv", "rain").stderr
