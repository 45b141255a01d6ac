"""The regular step of a series, and each row's number of steps from the first."""

from datetime import UTC, datetime
from typing import Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, Field, NaiveDatetime

from ...runtime.errors import DataError, InputError
from ...runtime.options import setting
from ...runtime.wording import counted
from ...storage.arrays import arrow_column
from ...storage.tables.data_table import DataTable
from ...storage.tables.times import Times, read_times

Steps = NDArray[np.int64]
DAY = 86_400
_SECONDS = {"second": 1, "day": DAY, "business day": DAY, "month": 2_629_746}
_WORDS = {
    "second": {"hour": 3600, "minute": 60},
    "day": {"week": 7},
    "month": {"year": 12, "quarter": 3},
}


def row_times(data: DataTable, column: str, zone: str | None) -> tuple[Times, Times, str | None]:
    """Each row's time in UTC and on the local clock, and the zone. With none, the two are equal."""
    times, own = read_times(data, column)
    if own or not zone:
        return times, _local(times, zone or own), zone or own
    # A time that the clock shows twice is the earlier one in its first row, or in its last if the
    # table starts with the newest row.
    repeated, clock = np.ones(len(times), bool), _zone(zone)
    way = -1 if (times[:1] > times[-1:]).any() else 1
    repeated[::way][np.unique(times[::way], return_index=True)[1]] = False
    pairs = zip(times.tolist(), repeated.tolist(), strict=True)
    seconds = [time.replace(tzinfo=clock, fold=fold).timestamp() for time, fold in pairs]
    return np.array(seconds, np.int64).astype("M8[s]"), times, zone


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        fix = setting("timezone", "Europe/Berlin")
        raise InputError(f"There is no time zone {name!r}. Name one as in {fix}.") from None


def _local(times: Times, zone: str | None) -> Times:
    if zone in (None, "UTC"):
        return times
    clock = datetime.strptime(zone, "%z").tzinfo if zone[0] in "+-" else _zone(zone)
    local = (time.replace(tzinfo=UTC).astimezone(clock) for time in times.tolist())
    return np.array([time.replace(tzinfo=None) for time in local], "M8[s]")


class Clock(BaseModel):
    """Step 0 is at `start`. Seconds pass in UTC, and longer units on the local calendar.

    Months are dated as `start` is, or with `month_end` on their last day.
    """

    column: str
    zone: str | None
    unit: Literal["second", "day", "business day", "month"]
    count: int = Field(ge=1)
    start: NaiveDatetime
    month_end: bool = False

    @classmethod
    def fit(cls, data: DataTable, column: str, timezone: str | None) -> Self:
        """The commonest step between the rows."""
        utc, local, zone = row_times(data, column, timezone)
        days = np.unique(local.astype("M8[D]"))
        if len(days) < len(np.unique(utc)) and _commonest(utc) < DAY - 3600:
            unit, count, start = "second", _commonest(utc), utc.min()
            return cls(column=column, zone=zone, unit=unit, count=count, start=start.item())
        if len(days) < 2:
            raise DataError(f"{data.source} has one date in {column!r}. A series needs more.")
        if zone == "UTC" and not timezone and not np.isin(local, days).all():
            raise DataError(
                f"{data.source}: the times in {column!r} have offsets, so their days depend on the "
                f"place. Give its zone, as in {setting('timezone', 'Europe/Berlin')} or UTC."
            )
        months, unit, count = days.astype("M8[M]"), "day", _commonest(days)
        uneven = (np.diff(days).astype(np.int64) % count).any()
        if count >= 28 and (uneven or np.ptp(days - months) == 0) and np.ptp(months):
            unit, count = "month", _commonest(months)
        elif count == 1 and np.is_busday(days).all() and len(days) > 5:
            unit = "business day"
        end = unit == "month" and bool(((days + 1).astype("M8[M]") > months).all())
        start = days[0].astype("M8[s]").item()
        return cls(column=column, zone=zone, unit=unit, count=count, start=start, month_end=end)

    @property
    def seconds(self) -> int:
        """The usual length of a step."""
        return self.count * _SECONDS[self.unit]

    def __str__(self) -> str:
        sizes = _WORDS.get(self.unit, {}) | {self.unit: 1}
        word = next(word for word, size in sizes.items() if self.count % size == 0)
        return counted(self.count // sizes[word], word)

    def steps(self, data: DataTable) -> Steps:
        """Each row's step. Rows between steps, and two in one step, are refused."""
        utc, local, _ = row_times(data, self.column, self.zone)
        start, days, off = np.datetime64(self.start, "s"), local.astype("M8[D]"), False
        if self.unit == "business day":
            units, off = np.busday_count(start.astype("M8[D]"), days), ~np.is_busday(days)
        else:
            kind = {"second": "M8[s]", "day": "M8[D]", "month": "M8[M]"}[self.unit]
            times = utc if self.unit == "second" else local
            units = (times.astype(kind) - start.astype(kind)).astype(np.int64)
        zone = f" If clocks changed, give the zone, as in {setting('timezone', 'Europe/Berlin')}."
        zone = zone if self.unit == "second" and not self.zone else ""
        if (off := off | (units % self.count != 0)).any():
            raise DataError(
                f"{data.place(int(off.argmax()), self.column)} lies between the steps of {self} "
                f"from {self.text(0)}. Correct or delete the row.{zone}"
            )
        order = np.argsort(units, kind="stable")
        for at in np.flatnonzero(np.diff(units[order]) == 0)[:1]:
            raise DataError(
                f"{data.place(int(order[at + 1]), self.column)} is in the same step of {self} as "
                f"{data.line(int(order[at]))}. Keep one row a step, and one series a file.{zone}"
            )
        return units // self.count

    def times(self, steps: Steps) -> Times:
        """The steps on the local clock."""
        start, units = np.datetime64(self.start, "s"), steps * self.count
        if self.unit == "second":
            return _local(start + units, self.zone)
        day, month = start.astype("M8[D]"), start.astype("M8[M]")
        if self.unit != "month":
            days = day + units if self.unit == "day" else np.busday_offset(day, units, "forward")
            return days.astype("M8[s]")
        last = (month + units + 1).astype("M8[D]") - 1
        days = last if self.month_end else np.minimum(month + units + (day - month), last)
        return days.astype("M8[s]")

    def dates(self, steps: Steps) -> pa.Array:
        """The steps as a column of dates, or of times with their zone."""
        if self.unit != "second":
            return arrow_column(self.times(steps).astype("M8[D]"))
        seconds = (np.datetime64(self.start, "s") + steps * self.count).astype(np.int64)
        return arrow_column(seconds).view(pa.timestamp("s", self.zone))

    def text(self, step: int) -> str:
        """One step's local date, and its time if steps are shorter than a day."""
        return str(self.times(np.array([step]))[0].item()).removesuffix(" 00:00:00")


def _commonest(times: Times) -> int:
    gaps, counts = np.unique(np.diff(np.unique(times)).astype(np.int64), return_counts=True)
    return int(gaps[counts.argmax()])
