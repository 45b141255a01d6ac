"""Runs of calendar days, and the calendar arithmetic on them."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Self, cast

import numpy as np
from numpy.typing import NDArray

from ..runtime import options
from ..runtime.errors import DataError
from ..storage.arrays import Days

_END = r"\s*([0-9]{4}(?:-[0-9]{2}-[0-9]{2})?)\s*"
_SPELLING = re.compile(f"{_END}(?::{_END})?")


@dataclass(frozen=True)
class Period:
    """The days from `first` to `last`, both included."""

    first: date
    last: date

    def __post_init__(self) -> None:
        if self.last < self.first:
            raise DataError(f"the period {self.first} to {self.last} ends before it starts")

    @classmethod
    def parse(cls, text: str, option: str = "--train") -> Self:
        """Read a year, a day, or FIRST:LAST of either. Errors name `option`."""
        if option == "--train":  # the public default, to be spelt as the caller would
            option = options.option("train")
        match = _SPELLING.fullmatch(text)
        if match is None:
            raise DataError(
                f"{option} {text!r} is not a period. Write a year (2015), years (2005:2014), "
                "a day (2016-03-01) or days (2016-03-01:2016-03-31)."
            )
        start, end = match[1], match[2] or match[1]
        try:
            first = date.fromisoformat(start if "-" in start else f"{start}-01-01")
            last = date.fromisoformat(end if "-" in end else f"{end}-12-31")
        except ValueError:
            raise DataError(
                f"{option} {text!r} names a day that does not exist. Dates are YYYY-MM-DD."
            ) from None
        if last < first:
            raise DataError(f"{option} {text!r} ends before it starts. Write {end}:{start}.")
        return cls(first, last)

    def __str__(self) -> str:
        first, last = self.first.isoformat(), self.last.isoformat()
        if first == last:
            return first
        if not (first.endswith("-01-01") and last.endswith("-12-31")):
            return f"{first}:{last}"
        return first[:4] if first[:4] == last[:4] else f"{first[:4]}:{last[:4]}"

    def days(self) -> Days:
        """Every day of the period, in order."""
        return np.arange(np.datetime64(self.first, "D"), np.datetime64(self.last, "D") + 1)

    def last_years(self, years: int) -> "Period":
        """The period's last `years` years, or all of it where it is shorter."""
        start = years_before(np.array([self.last], "datetime64[D]") + 1, years)[0]
        return Period(max(start, np.datetime64(self.first, "D")).item(), self.last)


def as_date(day: np.datetime64) -> date:
    """A NumPy day as a Python date."""
    return cast(date, day.item())


def period_of(first: np.datetime64, last: np.datetime64) -> Period:
    """The period between two NumPy days."""
    return Period(as_date(first), as_date(last))


def month_index(days: Days) -> NDArray[np.int8]:
    """The calendar month of each day, from 0 for January."""
    return (days.astype("datetime64[M]").astype(np.int64) % 12).astype(np.int8)


def years_before(days: Days, years: int | NDArray[np.int64]) -> Days:
    """The same dates `years` earlier, broadcast. 29 February takes the 28th in a common year."""
    months = days.astype("datetime64[M]")
    earlier = months - 12 * years
    if earlier.size == 0:
        return earlier.astype("datetime64[D]")
    # Converting months to days is slow, so convert each month once and look it up.
    starts = np.arange(earlier.min(), earlier.max() + 2).astype("datetime64[D]")
    at = (earlier - earlier.min()).astype(np.int64)
    return np.minimum(starts[at] + (days - months), starts[at + 1] - 1)
