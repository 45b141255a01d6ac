"""Keeping tuning away from what a study tests: by refusing periods, and by cutting the data."""

import calendar
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
import pyarrow as pa

from ...runtime.errors import EvorayError, InputError
from ...weather import MonthlySettings, Period, RainSettings, Station
from ..runs.settings_file import first_held_out_day
from ..runs.spec import RunSpec
from ..sweeps.study import Study, backtested, periods_of
from ..sweeps.study_file import StudyFile, read_keys
from ..tasks.classes import ClassTask
from ..tasks.preparation import Data, prepare
from ..tasks.table import TableTask

if TYPE_CHECKING:
    from ..tasks.series import SeriesTask


def last_day_seen(study: Study, hold_out: list[str]) -> date | None:
    """The last day that the tuning's runs need, which must come before all that is held out.

    Later years are refused too, because their lags and their climatology would read those.
    """
    if study.specs[0].train is None:
        if hold_out:
            raise InputError(
                "hold_out needs tuning periods. Add some, such as test_years = [1990, 1995], or "
                "for data without dates leave hold_out out."
            )
        return None
    if study.specs[0].test is None:
        raise InputError("Name the periods that score settings, such as test_years = [1990, 1995].")
    if not hold_out:
        raise InputError(
            'hold_out is missing. Name the study that will be tested, as hold_out = "study.toml", '
            'or its test years, as hold_out = "2006:2015".'
        )
    first, source = min((_first_day(text, study.path.parent), text) for text in hold_out)
    for spec in study.specs:
        assert spec.train and spec.test
        if spec.train.last >= first:
            fault = f"train {spec.train} runs"
        elif spec.test.last >= first:
            fault = f"test {spec.test} runs"
        elif (reach := _last_target_day(spec)) >= first:
            fault = f"The last target of test {spec.test} ends on {reach}, which reaches"
        else:
            continue
        raise InputError(
            f"{fault} into the days from {first} on, which hold_out {source!r} keeps for the "
            "study's test. Tune on earlier periods."
        )
    return max(map(_last_target_day, study.specs))


def visible(data: Data, spec: RunSpec, last_day: date | None) -> Data:
    """All of the data that tuning may see. A table without periods loses its test rows."""
    if isinstance(data, Station) and last_day:
        return data.before(last_day + timedelta(1))
    if not spec.model.predicts_rows:
        return data
    task = prepare(spec, data)
    task = task.numbered if isinstance(task, ClassTask) else task
    if not isinstance(task, TableTask):
        return cast("SeriesTask", task).up_to(last_day)
    source, rows = task.source, task.rows["train"]
    if last_day:
        days = source.table["date"].cast(pa.date32(), safe=False).to_numpy()
        rows = np.flatnonzero(days <= np.datetime64(last_day))
    return source.take(rows)


def _first_day(text: str, folder: Path) -> date:
    if not text.lower().endswith(".toml") or "\0" in text:
        return Period.parse(text, "hold_out").first
    # Only its periods are read: the settings file that it names need not exist yet.
    file = read_keys(folder / text, StudyFile, "study")
    try:
        backtested(file)
        tests = [test for _, test in periods_of(file) if test]
    except EvorayError as error:
        raise InputError(f"In hold_out {text!r}: {error}") from None
    if not tests:
        raise InputError(f"hold_out {text!r} has no test period. Add test or test_years to it.")
    return min(first_held_out_day(test, file.backtest) for test in tests)


def _last_target_day(spec: RunSpec) -> date:
    """The last day of the test's last target."""
    assert spec.test
    settings, last = spec.settings, spec.test.last
    if isinstance(settings, RainSettings) and settings.index == "rain":
        return last + min(timedelta(settings.window - 1), date.max - last)
    if isinstance(settings, MonthlySettings) and settings.index in ("hdd", "cdd", "cat"):
        return last.replace(day=calendar.monthrange(last.year, last.month)[1])
    return last
