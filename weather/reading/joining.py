"""One station from its parts. Days that come twice must agree, within a file or across files."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...runtime.wording import some_of
from ...storage.arrays import Days, Floats
from ..station import VARIABLES, Station
from .series import Part, Series
from .units import KINDS
from .vocabulary import ANY_TABLE

_SHOWN = 5


@dataclass(frozen=True)
class _Laid:
    """A variable on the calendar. `entries` point into its `series`, laid end to end."""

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
    laid = {
        variable: _lay(
            [part.series[variable] for part in parts if variable in part.series], calendar
        )
        for variable in KINDS
    }
    for part in parts:
        for variable, covered in part.covered.items():
            laid[variable].values[np.isin(calendar, np.concatenate(covered))] = np.nan
    if crossed := _check_extremes(laid["tmin"], laid["tmax"]):
        part = next(part for part in parts if part.series.get("tmin") is crossed[0])
        part.origin.cautions.append(crossed[1])
    columns = {name: laid[variable].values for variable, name in zip(KINDS, VARIABLES, strict=True)}
    return replace(
        Station.from_columns(name, source, calendar, columns),
        origins=tuple(part.origin for part in parts),
    )


def _lay(series: list[Series], calendar: Days) -> _Laid:
    laid = _Laid(series, np.full(len(calendar), np.nan), np.zeros(len(calendar), np.int64))
    if not series:
        return laid
    at = (np.concatenate([each.days for each in series]) - calendar[0]).astype(np.int64)
    values = np.concatenate([each.values for each in series])
    days, first = np.unique(at, return_index=True)
    laid.values[days], laid.entries[days] = values[first], first
    if len(clashes := np.flatnonzero(laid.values[at] != values)):
        entry = int(clashes[0])
        each, row = laid.find(entry)
        earlier, others = laid.lines(laid.entries[at[[entry]]], each), laid.lines(clashes[1:], each)
        raise each.table.error(
            row,
            f"{calendar[at[entry]]} has another value on {earlier}."
            + f" The same on {others}." * bool(others)
            + " Keep one a day: hourly data cannot serve. If these are several stations, name the "
            "column that tells them apart with --column station=NAME.",
            each.role,
        )
    return laid


def _check_extremes(low: _Laid, high: _Laid) -> tuple[Series, str] | None:
    """Providers do publish such days, and nobody can mend them, so there they only go missing."""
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
        elsewhere = f", {other}" * (other != each.table.at(row))
        raise each.table.error(
            row,
            f"the minimum ({low.values[days[0]]:g} °C) is above the maximum "
            f"({high.values[days[0]]:g} °C{elsewhere}). Swap them, or leave them empty."
            + f" The same on {others}."
            * bool(others),
        )
    low.values[days] = high.values[days] = np.nan
    lines = low.lines(low.entries[days], each)
    return each, f"The minimum is above the maximum, so both count as missing: {lines}."
