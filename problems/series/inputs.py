"""What a forecast reads: lags of the target, outside columns and calendar terms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, PositiveInt, model_validator

from ...runtime.errors import DataError, InputError
from ...runtime.options import setting
from ...runtime.wording import counted
from ...storage.arrays import Days, Floats
from ...storage.tables.columns import numbers
from ...storage.tables.data_table import DataTable
from ...storage.tables.encoding import Encoded, Encoding
from .clock import DAY, Clock, Steps
from .holidays import calendar_rules, flags
from .settings import CalendarTerm, SeriesSettings

_LARGEST = 1e100
_CYCLE_ROWS = 60
_YEAR = 31_556_952
_ROWS_PER_LAG = 10  # with fewer rows for each lag of each column, outside columns get one lag
_WEEKDAYS = ("Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Rows:
    """A table's target and outside columns as numbers, and its rows' `order` in time."""

    steps: Steps
    order: Steps
    values: dict[str, Floats]
    encoded: Encoded = field(default_factory=Encoded)

    def at(self, name: str, steps: Steps) -> Floats:
        """A column at these steps, with NaN where the table has no row."""
        places = np.searchsorted(self.steps, steps).clip(max=len(self.steps) - 1)
        return np.where(self.steps[places] == steps, self.values[name][self.order[places]], np.nan)


@dataclass(frozen=True)
class Columns:
    """The inputs of the linear autoregression and those of formulas, by name."""

    linear: dict[str, Floats]
    formulas: dict[str, Floats]

    def add(self, name: str, values: Any, linear: bool = True, formulas: bool = True) -> None:
        while name in (*self.linear, *self.formulas, "date", "step", "target"):
            name += "_"
        for group, wanted in ((self.linear, linear), (self.formulas, formulas)):
            group.update({name: np.asarray(values, np.float64)} if wanted else {})


class Inputs(BaseModel):
    """Lags count back from the forecast row, and none is below `horizon`.

    Only `known` columns are read at the forecast row. `holidays` has flags' calendar rules.
    """

    target: str
    clock: Clock
    horizon: PositiveInt
    naive_lag: int
    lags: list[int]
    outside_lags: list[int]
    calendar: list[CalendarTerm]
    encoding: Encoding
    known: list[str]
    holidays: dict[str, list[str]]

    @model_validator(mode="after")
    def _never_look_ahead(self) -> Self:
        if min(self.naive_lag, *self.lags, *self.outside_lags, self.horizon) < self.horizon:
            raise ValueError("a lag is shorter than the horizon")
        return self

    @classmethod
    def fit(cls, history: DataTable, target: str, clock: Clock, settings: SeriesSettings) -> Self:
        """Choose the inputs from the settings, and from the rows that a model may learn from."""
        count, horizon = history.table.num_rows, settings.horizon
        season, usual = _usual_lags(clock)
        season = settings.season or (season if 3 * season <= count else 1)
        usual = [1, season, *(lag for lag in (*usual, season + 1) if 4 * lag <= count)]
        lags = sorted({_shifted(lag, horizon, season) for lag in settings.lags or usual})
        encoding = _encoding(history, [target, clock.column], settings)
        days, holidays = clock.times(clock.steps(history)).astype("M8[D]"), {}
        for name, values in encoding.apply(history, largest=_LARGEST).values.items():
            if clock.seconds <= DAY and (rules := calendar_rules(days, values)):
                holidays[name] = rules
        enough = count >= _ROWS_PER_LAG * len(lags) * (1 + len(encoding.inputs))
        return cls(
            target=target,
            clock=clock,
            horizon=horizon,
            naive_lag=-(-horizon // season) * season,
            lags=lags,
            outside_lags=sorted({horizon, *lags}) if enough else [horizon],
            calendar=_calendar(clock, count, settings),
            encoding=encoding,
            known=list(settings.known),
            holidays=holidays,
        )

    def read(self, data: DataTable) -> Rows:
        """The columns that forecasts need. An empty cell of a known column stays unknown."""
        steps, encoded = self.clock.steps(data), self.encoding.apply(data, largest=_LARGEST)
        values = encoded.values | {self.target: numbers(data, self.target, _LARGEST)}
        for name in (name for name in self.known if name in encoded.filled):
            values[name] = np.where(encoded.filled.pop(name), np.nan, values[name])
        order = np.argsort(steps)
        return Rows(steps[order], order, values, encoded)

    def complete(self, rows: Rows, steps: Steps) -> Steps:
        """Those of the steps whose inputs are all in the table."""
        wanted = [(self.target, lag) for lag in (*self.lags, self.naive_lag)]
        wanted += [(name, lag) for name in self.encoding.inputs for lag in self.outside_lags]
        for name, lag in (*wanted, *((name, 0) for name in _inputs_of(self.encoding, self.known))):
            steps = steps[~np.isnan(rows.at(name, steps - lag))]
        return steps

    def columns(self, rows: Rows, steps: Steps) -> Columns:
        """The inputs of the forecasts for these steps. Unknown ones are NaN."""
        columns, times = Columns({}, {}), self.clock.times(steps)
        days, known = times.astype("M8[D]"), _inputs_of(self.encoding, self.known)
        for lag in self.lags:
            columns.add(f"{self.target}_lag{lag}", rows.at(self.target, steps - lag))
        for name in self.encoding.inputs:
            for lag in (0, *self.outside_lags):
                self._add_outside(columns, rows, name, steps, lag, read=bool(lag) or name in known)
        if "hour" in self.calendar:
            hours = (times - days).astype(np.int64) / 3600
            columns.add("hour", hours, linear=False)
            for hour in range(1, 24):
                columns.add(f"hour{hour}", np.floor(hours) == hour, formulas=False)
        if "weekday" in self.calendar:
            weekdays = _weekdays(days)
            columns.add("Monday", weekdays == 0, linear=False)
            for number, name in enumerate(_WEEKDAYS, 1):
                columns.add(name, weekdays == number)
        if "annual" in self.calendar and self.clock.unit == "month":
            months = days.astype("M8[M]").astype(np.int64) % 12 + 1
            columns.add("month", months, linear=False)
            for month in range(2, 13):
                columns.add(f"month{month}", months == month, formulas=False)
        elif "annual" in self.calendar:
            day = (days - days.astype("M8[Y]")).astype(np.int64) + 1
            columns.add("day_of_year", day, linear=False)
            for k in (1, 2, 3):
                for wave in (np.sin, np.cos):  # rounded, as processors differ in the last bit
                    values = wave(2 * np.pi * k * day / 365.25).round(8)
                    columns.add(f"annual_{wave.__name__}{k}", values, formulas=k == 1)
        if "trend" in self.calendar:
            columns.add("trend", steps, formulas=False)
        return columns

    def _add_outside(
        self, columns: Columns, rows: Rows, name: str, steps: Steps, lag: int, read: bool
    ) -> None:
        """A column at one lag. Holidays get terms for weekends, and for bridge days."""
        rules, suffix = self.holidays.get(name), f"_lag{lag}" if lag else ""
        if not rules:
            return columns.add(name + suffix, rows.at(name, steps - lag)) if read else None
        days = self.clock.times(steps - lag).astype("M8[D]")
        values = rows.at(name, steps - lag) if read else flags(rules, days)
        before, after, weekdays = flags(rules, days + 1), flags(rules, days - 1), _weekdays(days)
        columns.add(name + suffix, values)
        columns.add(f"{name}_weekend{suffix}", values * (weekdays >= 5), formulas=False)
        bridge = before * (weekdays == 0) + after * (weekdays == 4)
        columns.add(f"{name}_bridge{suffix}", bridge, formulas=not lag)
        if not lag:
            columns.add(f"{name}_tomorrow", before)

    def describe(self, asked: tuple[int, ...] | None) -> Iterator[str]:
        """How each column is used. `asked` are the lags of the settings."""
        zone = f" ({self.clock.zone})" if self.clock.zone else ""
        yield (
            f"A step is {self.clock}{zone}, and forecasts are {counted(self.horizon, 'step')} "
            f"ahead. The seasonal naive forecast is lag {self.naive_lag}."
        )
        moved = f" Those under {self.horizon} are not known in time, and were moved back."
        moved = moved if asked and min(asked) < self.horizon else ""
        yield f"Lags of {self.target}: {_listed(self.lags)}.{moved}"
        yield f"Calendar terms: {_listed(self.calendar) or 'none'}."
        for column in self.encoding.columns:
            how = f"read only in the past, at lags {_listed(self.outside_lags)}"
            if column.name in self.known:
                how = f"declared known in advance, so read at the forecast row; also{how[9:]}"
            elif count := sum(len(self.holidays.get(name, ())) for name in column.inputs):
                how += (
                    f". In training it followed the calendar, so later values are computed from "
                    f"{counted(count, 'yearly date')}, never read"
                )
            yield f"Outside column {column.name}: {how}."
        if self.encoding.columns and not self.known:
            yield "A column that is known in advance can be named in the setting `known`."
        if self.encoding.left_out:
            yield f"Columns left out: {self.encoding.reasons()}."


def _usual_lags(clock: Clock) -> tuple[int, list[int]]:
    """The steps in the shortest season, and the lags to use besides it and the next."""
    if clock.unit == "second" and DAY % clock.count == 0:
        day = DAY // clock.count
        return day, [1, 2, 3, 7 * day, 7 * day + 1]
    if clock.unit == "month" and 12 % clock.count == 0:
        return 12 // clock.count, [1, 2, 3]
    known = {
        ("day", 1): (7, [1, 2, 3, 4, 5, 6, 14, 364]),
        ("business day", 1): (5, [1, 2, 3, 4, 10]),
        ("day", 7): (52, [1, 2, 3, 4]),
    }
    return known.get((clock.unit, clock.count), (1, [1, 2, 3]))


def _shifted(lag: int, horizon: int, season: int) -> int:
    """A lag that is not known in time moves back by whole seasons, or counts from the origin."""
    if lag >= horizon:
        return lag
    return -(-horizon // lag) * lag if season > 1 and lag % season == 0 else lag + horizon - 1


def _calendar(clock: Clock, count: int, settings: SeriesSettings) -> list[Any]:
    """By default, a cycle needs two turns in the history, and rows enough for its terms."""
    cycles = {"hour": DAY, "weekday": 7 * DAY, "annual": _YEAR}
    possible = [term for term, cycle in cycles.items() if clock.seconds < cycle]
    if settings.calendar is None:
        turns = {term: count * clock.seconds / cycles[term] for term in possible}
        return [
            *(term for term in possible if turns[term] > 1.99 and count >= _CYCLE_ROWS),
            "trend",
        ]
    for term in (term for term in settings.calendar if term not in (*possible, "trend")):
        raise InputError(f"The calendar term {term} never changes in steps of {clock}. Remove it.")
    return list(settings.calendar)


def _encoding(history: DataTable, taken: list[str], settings: SeriesSettings) -> Encoding:
    named = [*(settings.inputs or ()), *settings.known]
    for name in (name for name in named if name in taken):
        raise InputError(
            f"{name!r} is the target or the time, so it is no outside column. Take it out of "
            f"`inputs` and `known`. The target's past is read by {setting('lags', '1,2')}."
        )
    others = [name for name in history.table.column_names if name not in (*taken, "")]
    names = list(dict.fromkeys([*(others if settings.inputs is None else ()), *named]))
    # With the target among them, the encoder accepts a table that has no usable outside column.
    found = Encoding.fit(history, [taken[0], *names], largest=_LARGEST)
    for name in (name for name in named if name in found.left_out):
        raise DataError(f"{history.source}: {name!r} cannot be an input ({found.left_out[name]}).")
    columns = [column for column in found.columns if column.name != taken[0]]
    return found.model_copy(update={"columns": columns})


def _inputs_of(encoding: Encoding, names: Any) -> list[str]:
    return [each for column in encoding.columns if column.name in names for each in column.inputs]


def _weekdays(days: Days) -> Steps:
    """From 0 for Monday."""
    return (days.astype(np.int64) + 3) % 7


def _listed(values: list[Any]) -> str:
    return ", ".join(map(str, values))
