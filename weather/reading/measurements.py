"""A column's numbers, with the provider's marks and flags honoured."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Days, Floats
from ..errors import DataError
from .cell_table import CellTable
from .options import ReadOptions
from .profile import Effect
from .units import KINDS, Unit, squeezed, unit_spelt
from .wording import counted, quoted, some_of

# Stricter than float(), which also takes "inf" and "1_000".
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?) ?(\D*)", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", ".", "?"}
_DASHES = re.compile("-+")
_KEPT = (Effect.USABLE, Effect.MODELLED)
_LONGEST_TOTAL = 366


@dataclass
class Measurements:
    """One variable in some `rows` of a table, in the file's unit, with NaN for missing.

    `spellings` are the distinct numbers as written. `covered` are days within multi-day totals.
    """

    table: CellTable
    variable: str
    role: str
    name: str
    rows: NDArray[np.int64]
    values: Floats
    spellings: list[str]
    unit_in_cells: Unit | None
    covered: Days
    notes: list[str]

    def refuse(self, faulty: NDArray[np.bool_], problem: Callable[[str], str]) -> None:
        """Raise an error at the first faulty value, which names the lines of the others too."""
        if len(rows := self.rows[faulty].tolist() if faulty.any() else []):
            raise _error(self.table, self.role, rows, problem)


def read_measurements(
    table: CellTable, variable: str, rows: NDArray[np.int64], days: Days, options: ReadOptions
) -> Measurements:
    """`variable` may end in `_days`: a count of the days that a reading covers."""
    role = variable if variable in table.roles else "value"
    name = table.names[table.roles[role]]
    if role == "value":
        name = table.column("element")[rows[0]].strip()
    kind, picked = KINDS.get(variable), rows.tolist()
    cells = _clean(table.column(role), picked)
    effects, spans = np.full(len(rows), None), np.ones(len(rows), np.int64)
    effects[_where(cells, _blanks(cells, kind == "rain", options))] = Effect.MISSING
    for mark, position in table.marks[role]:
        if mark.only in (None, kind):
            flags = cells if mark.column is None else _clean(table.cells[position], picked)
            pattern = re.compile(mark.pattern, re.IGNORECASE)
            hits = {flag: hit for flag in set(flags) if (hit := pattern.fullmatch(flag))}
            free = np.equal(effects, None)  # pyright: ignore[reportCallIssue, reportArgumentType]
            if mark.effect is Effect.TRACE:  # a flag for a trace may stand beside an empty cell
                free |= _where(cells, [""]) & (effects == Effect.MISSING)
            for at in np.flatnonzero(_where(flags, hits) & free).tolist():
                effects[at], hit = mark.effect, hits[flags[at]]
                if hit.lastindex and mark.effect is Effect.USABLE:
                    cells[at] = hit[1]
                elif hit.lastindex:
                    spans[at] = min(int(hit[1][:9]), _LONGEST_TOTAL)

    read = np.isin(effects, [None, *_KEPT])  # pyright: ignore[reportArgumentType]
    wanted = dict.fromkeys(
        cell for cell, is_read in zip(cells, read.tolist(), strict=True) if is_read
    )
    numbers, unit = _numbers(table, role, variable, wanted, cells, picked)
    parsed = {cell: float(text) for cell, text in numbers.items()}
    values = np.where(read, [parsed.get(cell, math.nan) for cell in cells], math.nan)
    values[np.isin(values, _own_marks(options))] = math.nan
    values[(effects == Effect.TRACE) | (effects == Effect.DRY)] = 0
    if variable not in KINDS:
        effects = np.where(values > 1, Effect.TOTAL, None)  # pyright: ignore[reportArgumentType, reportCallIssue]
        spans = np.nan_to_num(values, nan=1).clip(1, _LONGEST_TOTAL).astype(np.int64)

    days = days[rows]
    covered = [days[effects == Effect.HELD] + 1]
    covered += [days[at] - np.arange(spans[at]) for at in np.flatnonzero(effects == Effect.TOTAL)]
    found = [*numbers.values()], unit, np.concatenate(covered), _notes(table, name, rows, effects)
    return Measurements(table, variable, role, name, rows, values, *found)


def _clean(column: list[str], rows: list[int]) -> list[str]:
    cells = column if len(rows) == len(column) else [column[row] for row in rows]
    plain = {
        cell: re.sub("[−–—]", "-", unicodedata.normalize("NFKC", cell)).strip(" \t\"'\x1a")
        for cell in set(cells)
    }
    return list(map(plain.__getitem__, cells))


def _where(cells: list[str], among: Iterable[str]) -> NDArray[np.bool_]:
    if not (wanted := set(among)):
        return np.zeros(len(cells), bool)
    return np.fromiter(map(wanted.__contains__, cells), bool, len(cells))


def _blanks(cells: list[str], is_rain: bool, options: ReadOptions) -> list[str]:
    """A dash may be no rain, unless dry days are written as 0."""
    distinct, marks = set(cells), _MISSING | {mark.casefold() for mark in options.missing}
    dashes = not is_rain or any(re.fullmatch("0[.,]0+", cell) for cell in distinct)
    dashes = (dashes or "0" in distinct) and not any("]" in c or ")" in c for c in distinct)
    return [c for c in distinct if c.casefold() in marks or (dashes and _DASHES.fullmatch(c))]


def _own_marks(options: ReadOptions) -> list[float]:
    """So that --missing -999 covers -999.0 too."""
    matches = filter(None, map(_NUMBER.fullmatch, options.missing))
    return [float(match[1].replace(",", ".")) for match in matches if not match[2]]


def _numbers(
    table: CellTable,
    role: str,
    variable: str,
    wanted: Iterable[str],
    cells: list[str],
    rows: list[int],
) -> tuple[dict[str, str], Unit | None]:
    """Each cell's number with a decimal point, and the unit that is typed beside them, if any."""

    def refuse(faulty: list[str], problem: str) -> None:
        if faulty:
            at = [rows[k] for k in np.flatnonzero(_where(cells, faulty))]
            raise _error(table, role, at, lambda cell: problem.replace("{}", cell))

    numbers, units = {}, defaultdict(list)
    for cell in wanted:
        match = _NUMBER.fullmatch(cell)
        unit = match and match[2] and unit_spelt(squeezed(f"0 {match[2]}")[1:], KINDS.get(variable))
        if match and (unit or not match[2]):
            numbers[cell] = match[1]
            units[unit or None].append(cell)
    refuse(
        [cell for cell in wanted if cell not in numbers],
        "{} is not a number. Correct it, or if it marks a missing value, give it with --missing.",
    )
    stated = sorted(filter(None, units), key=lambda unit: -len(units[unit]))
    refuse(
        units[stated[1]] if stated[1:] else [], "{} is in another unit than the rest. Convert it."
    )
    commas = [cell for cell, number in numbers.items() if "," in number]
    if all(_THOUSANDS.fullmatch(numbers[cell]) for cell in commas):
        refuse(commas, "the comma in {} could mark decimals or thousands. Write a point, or none.")
    return {cell: text.replace(",", ".") for cell, text in numbers.items()}, next(
        iter(stated), None
    )


def _error(
    table: CellTable, role: str, rows: list[int], problem: Callable[[str], str]
) -> DataError:
    text = problem(quoted(table.column(role)[rows[0]].strip()))
    if others := list(dict.fromkeys(table.lines[row] for row in rows))[1:]:
        text += f" The same on {table.sheet.line} {some_of(others)}."
    return table.error(rows[0], text, role)


def _notes(table: CellTable, name: str, rows: NDArray[np.int64], effects: Any) -> list[str]:
    notes = []
    for effect in Effect:
        if effect.value and len(hit := rows[effects == effect]):
            verb = "has" if len(hit) == 1 else "have"
            first = table.at(hit[0])
            notes.append(
                f"{name}: {counted(len(hit), 'day')} {verb} {effect.value} (first: {first})."
            )
    return notes
