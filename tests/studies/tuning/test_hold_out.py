"""Tuning never sees a study's test, and tuned settings are never tested on what it saw."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from evoray.engine import InputError
from evoray.studies.jobs.package import STUDY_FILE, package_study
from evoray.studies.runs.settings_file import SettingsFile
from evoray.studies.sweeps.study import read_study
from evoray.studies.tuning.tuning_file import read_tuning
from evoray.weather import Station
from tests.cli.commands import invoke, run_arguments
from tests.studies.specimens import sweep_here, tiny_run, write_study
from tests.studies.tuning.tunings import answer, short_station, tune_here, write_tuning

BACKTEST = '[backtest]\nindex = "rain"\nmonths = [1]\nlead_days = 340'


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hold_out": None}, "hold_out"),
        ({"hold_out": "2010-06-01"}, "test 2010 .*2010-06-01"),
        ({"hold_out": [2013, 2007]}, "train 2007 .*hold_out"),
        ({"hold_out": 2003}, "train 2007 .*hold_out"),  # lags and climatology would read 2003
        ({"hold_out": 2011}, "2011-01-30.*2011-01-01"),
        ({"hold_out": "2011-01-30:2012"}, "2011-01-30.*2011-01-30"),
        ({"hold_out": "nothing.toml"}, r"nothing\.toml"),
        ({"hold_out": "soon"}, "hold_out.* 'soon'"),
        ({"test_years": None, "train_years": None, "train": 2005}, "test_years"),
        (
            {
                "index": "hdd",
                "test_years": None,
                "test": "2010-01-01:2011-03-05",
                "hold_out": "2011-03-20",
            },
            "2011-03-31.*2011-03-20",
        ),
    ],
)
def test_periods_that_touch_what_is_held_out_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        tune_here(write_tuning(tmp_path, **keys))
    assert not (tmp_path / "out").exists()


def test_a_study_is_held_out_before_its_settings_file_exists(tmp_path):
    tuning, later = write_tuning(tmp_path, hold_out="study.toml"), {"settings_files": "none.json"}
    write_study(tmp_path, **later)
    assert read_tuning(tuning).last_day == date(2011, 1, 30)
    for tables, keys in (("", {"train": None, "test": [2012, 2011]}), (BACKTEST, {})):
        write_study(tmp_path, tables, **later | keys)
        with pytest.raises(InputError, match=r"hold_out 'study\.toml'"):
            read_tuning(tuning)


def changed_from(day, seed):
    rain, days = short_station(seed).values("prcp_mm"), short_station(seed).span.days()
    changed = np.where(days >= np.datetime64(day), rain + 5, rain)
    return Station.from_columns("x", "x", days, {"prcp_mm": changed})


def test_data_after_the_last_day_changes_nothing_and_that_day_does(tmp_path):
    answers = []
    for day in ("2099-01-01", "2011-01-31", "2011-01-30"):
        stations = {"a": changed_from(day, 1), "b": changed_from(day, 2)}
        tuning = write_tuning(
            tmp_path / day, stations=stations, hold_out="2011-01-31:2013", budget=20
        )
        assert tune_here(tuning).last_day == date(2011, 1, 30)
        answers.append(answer(tmp_path / day / "out"))
    assert answers[0] == answers[1] and answers[0][1] != answers[2][1]


def write_settings(folder, **changes):
    chosen = {"tournament": 7, "crossover": 0.5}
    file = SettingsFile(folder / "tuned.json", "rain-gp", "paper", chosen, date(2011, 12, 31))
    file.path.write_bytes(replace(file, **changes).content())
    return file.path


def test_run_lays_its_own_settings_over_the_files(tmp_path):
    arguments = run_arguments(tmp_path, model="rain-gp", preset=None, crossover=0.25)
    assert invoke(*arguments, "--settings", write_settings(tmp_path)).exit_code == 0
    settings = json.loads((tmp_path / "out/result.json").read_text())["settings"]
    assert (settings["tournament"], settings["crossover"]) == (7, 0.25)


def test_a_settings_file_reaches_its_model_in_a_study_and_travels_with_it(tmp_path):
    write_settings(tmp_path)
    keys = {"models": ["rain-gp", "dgp"], "settings_files": ["tuned.json"]}
    study = read_study(write_study(tmp_path, "[grid.rain-gp]\ncrossover = [0.25]", **keys))
    tuned, other = (spec.values for spec in study.specs)
    assert (tuned["tournament"], tuned["crossover"], other["tournament"]) == (7, 0.25, 4)
    for name, content in package_study(study).items():
        (tmp_path / "head" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "head" / name).write_bytes(content)
    (tmp_path / "tuned.json").unlink()
    assert read_study(tmp_path / "head" / STUDY_FILE).specs == study.specs


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"last_day": date(2012, 1, 1)}, "2012-01-01.*test 2012"),
        ({"model": "dgp"}, r"tuned\.json.* dgp"),
        ({"preset": "guarded"}, "guarded.*paper"),
        ({"settings": {"tournamnet": 2}}, "tournamnet"),
    ],
)
def test_run_and_sweep_refuse_settings_that_do_not_fit(tmp_path, changes, message):
    path = write_settings(tmp_path, **changes)
    with pytest.raises(InputError, match=message):
        tiny_run(model="rain-gp", preset="paper", settings_file=path)
    with pytest.raises(InputError, match=message):
        sweep_here(write_study(tmp_path, preset="paper", settings_files="tuned.json"))


def test_without_a_test_training_must_reach_tunings_last_day(tmp_path):
    path, message = write_settings(tmp_path), "2011-12-31.*2011-12-30"
    early, enough = ({"train": f"2010-01-01:2011-12-{day}", "test": None} for day in (30, 31))
    with pytest.raises(InputError, match=message):
        tiny_run(tmp_path / "out", "rain-gp", settings_file=path, **early)
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match=message):
        read_study(write_study(tmp_path, settings_files="tuned.json", **early))

    tiny_run(tmp_path / "out", "rain-gp", settings_file=path, **enough)
    assert json.loads((tmp_path / "out/result.json").read_text())["settings"]["tournament"] == 7
    [spec] = read_study(write_study(tmp_path, settings_files="tuned.json", **enough)).specs
    assert (spec.values["tournament"], spec.test) == (7, None)


def test_a_backtest_is_refused_if_a_contract_is_valued_before_tunings_last_day(tmp_path):
    write_settings(tmp_path)
    with pytest.raises(InputError, match=r"2011-12-31.*2011-01-25"):
        read_study(write_study(tmp_path, BACKTEST, settings_files="tuned.json"))


@pytest.mark.parametrize("damage", ['"last_day"', "2011-12-31", "evoray.settings", "{"])
def test_a_damaged_settings_file_is_refused(tmp_path, damage):
    path = write_settings(tmp_path)
    path.write_text(path.read_text().replace(damage, '"x"' if '"' in damage else "x"))
    with pytest.raises(InputError, match=r"tuned\.json"):
        tiny_run(model="rain-gp", settings_file=path)
