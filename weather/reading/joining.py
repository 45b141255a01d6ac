"""One station from its parts. Days that come twice must agree, within a file or across files."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..arrays import Days, Floats
from ..errors import DataError
from ..station import VARIABLES, Station
from .series import Part, Series
from .units import KINDS
from .vocabulary import ANY_TABLE
from .wording import counted, some_of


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

    def where(self, entry: int, seen_from: Series) -> str:
        """An entry's line, and its file if that is another."""
        each, row = self.find(entry)
        return each.table.at(row) if each.table is seen_from.table else each.table.place(row)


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
    origins = [part.origin for part in parts]
    if caution := _check_extremes(laid["tmin"], laid["tmax"]):
        origins[0] = replace(origins[0], cautions=[*origins[0].cautions, caution])
    columns = {name: laid[variable].values for variable, name in zip(KINDS, VARIABLES, strict=True)}
    return replace(Station.from_columns(name, source, calendar, columns), origins=tuple(origins))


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
        others = [laid.where(int(other), each) for other in clashes[1:6]]
        more = f" So do {counted(len(clashes) - 1, 'other day')}: {some_of(others)}." * bool(others)
        raise each.table.error(
            row,
            f"{calendar[at[entry]]} has another value on {laid.where(laid.entries[at[entry]], each)}."
            f"{more} Keep one a day. If these are several stations, name the column that tells them "
            "apart with --column station=NAME.",
            each.role,
        )
    return laid


def _check_extremes(low: _Laid, high: _Laid) -> str | None:
    """Providers do publish such days, and nobody can mend them, so there they only go missing."""
    days = np.flatnonzero(low.values > high.values)
    if not len(days):
        return None
    each, row = low.find(low.entries[days[0]])
    lines = [low.where(low.entries[day], each) for day in days[:5]]
    lines = some_of([*lines, *range(len(days) - len(lines))])
    both = np.isfinite(low.values + high.values).sum()
    if each.table.layout.profile is ANY_TABLE or len(days) * 20 > both:
        other = high.where(high.entries[days[0]], each)
        raise DataError(
            f"{each.table.place(row)}: the minimum ({low.values[days[0]]:g} °C) is above the maximum "
            f"({high.values[days[0]]:g} °C{f', {other}' * (other != each.table.at(row))}). Swap "
            "them, or leave them empty." + f" All such days: {lines}." * (len(days) > 1)
        )
    low.values[days] = high.values[days] = np.nan
    return f"The minimum is above the maximum, so both count as missing: {lines}."
