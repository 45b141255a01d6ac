"""One station from its parts. Days that come twice must agree, within a file or across files."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...runtime.options import option
from ...runtime.wording import some_of
from ...storage.arrays import Days, Floats
from ..station import VARIABLES, Station
from .series import Part, Series
from .units import KINDS
from .vocabulary import ANY_TABLE

_SHOWN = 5


@dataclass(frozen=True)
class _Aligned:
    """A variable on the calendar. `entries` point into its `series`, joined end to end."""

    series: list[Series]
    values: Floats
    entries: NDArray[np.int64]

    def find(self, entry: int) -> tuple[Series, int]:
        """The series that an entry is from, and its row in the table."""
        for each in self.series:
            if entry < len(each.rows):
                return each, int(each.rows[entry])
            entry -= len(each.rows)
        raise IndexError(entry)

    def lines(self, entries: NDArray[np.int64], seen_from: Series | None) -> str:
        """The lines of the first few entries, each with its file if that is another."""
        places = [
            each.table.at(row)
            if seen_from and each.table is seen_from.table
            else each.table.place(row)
            for each, row in map(self.find, entries[:_SHOWN].tolist())
        ]
        return some_of([*places, *entries[_SHOWN:]], _SHOWN)


def join(name: str, source: str, parts: list[Part]) -> Station:
    """The station, from its first day to its last."""
    ends = np.concatenate([part.days for part in parts])
    calendar = np.arange(ends.min(), ends.max() + 1)
    aligned = {
        variable: _align(
            [part.series[variable] for part in parts if variable in part.series], calendar
        )
        for variable in KINDS
    }
    for part in parts:
        for variable, covered in part.covered.items():
            aligned[variable].values[np.isin(calendar, np.concatenate(covered))] = np.nan
    if crossed := _check_extremes(aligned["tmin"], aligned["tmax"]):
        part = next(part for part in parts if part.series.get("tmin") is crossed[0])
        part.origin.cautions.append(crossed[1])
    columns = {
        name: aligned[variable].values for variable, name in zip(KINDS, VARIABLES, strict=True)
    }
    return replace(
        Station.from_columns(name, source, calendar, columns),
        origins=tuple(part.origin for part in parts),
    )


def _align(series: list[Series], calendar: Days) -> _Aligned:
    aligned = _Aligned(series, np.full(len(calendar), np.nan), np.zeros(len(calendar), np.int64))
    if not series:
        return aligned
    at = (np.concatenate([each.days for each in series]) - calendar[0]).astype(np.int64)
    values = np.concatenate([each.values for each in series])
    days, first = np.unique(at, return_index=True)
    aligned.values[days], aligned.entries[days] = values[first], first
    if len(clashes := np.flatnonzero(aligned.values[at] != values)):
        entry = int(clashes[0])
        each, row = aligned.find(entry)
        earlier, others = (
            aligned.lines(aligned.entries[at[[entry]]], each),
            aligned.lines(clashes[1:], each),
        )
        raise each.table.error(
            row,
            f"{calendar[at[entry]]} has another value on {earlier}.{_also(others)} Keep one a day: "
            "hourly data cannot be used. If these are several stations, name the column that "
            f"tells them apart with {option('column', 'station=NAME')}.",
            each.role,
        )
    return aligned


def _also(lines: str) -> str:
    return f" The same on {lines}." if lines else ""


def _check_extremes(low: _Aligned, high: _Aligned) -> tuple[Series, str] | None:
    """A minimum above the maximum is an error. In a provider's file, a few count as missing."""
    days = np.flatnonzero(low.values > high.values)
    if not len(days):
        return None
    each, row = low.find(int(low.entries[days[0]]))
    both = np.isfinite(low.values + high.values).sum()
    if each.table.layout.profile is ANY_TABLE or len(days) * 20 > both:
        other, others = (
            high.lines(high.entries[days[:1]], each),
            low.lines(low.entries[days[1:]], each),
        )
        elsewhere = "" if other == each.table.at(row) else f", {other}"
        raise each.table.error(
            row,
            f"the minimum ({low.values[days[0]]:g} °C) is above the maximum "
            f"({high.values[days[0]]:g} °C{elsewhere}). Swap them, or leave them empty."
            + _also(others),
        )
    low.values[days] = high.values[days] = np.nan
    lines = low.lines(low.entries[days], each)
    return each, f"The minimum is above the maximum, so both count as missing: {lines}."
