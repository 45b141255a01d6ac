"""Choosing the one column for each role, or saying why the user must choose it."""

import re
from collections.abc import Mapping

from ...runtime.errors import DataError
from ...runtime.options import option
from ...runtime.wording import quoted, some_of
from ...storage.tables.sheet import NoTable, Sheet
from .date_cells import looks_like_a_date
from .layout import Layout
from .options import ReadOptions
from .providers.profile import Mark
from .units import KINDS, name_key
from .vocabulary import roles_of

_OWN_NAMES = {"prcpmm", "tmaxc", "tminc", "tavgc", "date"}
_PARTS = ("year", "month", "day", "day_of_year")


def choose_columns(
    sheet: Sheet, layout: Layout, names: list[str], options: ReadOptions
) -> dict[str, int]:
    """Each role's position among `names`. Variables may be absent; dates are checked first."""
    given = dict(options.columns)
    chosen = {role: _named(sheet, layout, names, name) for role, name in given.items() if name}
    if "station" in given and "station" not in chosen:
        given["name"] = ""
    if len(set(chosen.values())) < len(chosen):
        raise DataError(f"{sheet.source}: {option('column')} gives one column two roles. Keep one.")
    found = {
        role: free
        for role, positions in roles_of(layout.profile, names).items()
        if role not in given and (free := [at for at in positions if at not in chosen.values()])
    }
    sample = layout.sample[1] if layout.sample and not layout.profile.unfold else []
    dated = [at for at, cell in enumerate(sample[: len(names)]) if looks_like_a_date(cell)]
    parts = {*chosen, *found} & {*_PARTS}
    if "date" in found and any(
        sample[at].strip().isalpha() for at in found.get("day", []) if at < len(sample)
    ):
        parts -= {"day"}  # of the week
    if "date" in chosen:
        found = {role: at for role, at in found.items() if role not in _PARTS}
    elif chosen.keys() & {*_PARTS}:
        found.pop("date", None)
    elif parts >= {"year", "month", "day"}:  # separate numbers leave no doubt of the order
        if also := [at for at in found.pop("date", []) if at in dated]:
            found["date_too"] = also
    elif dates := _date_columns(found, dated, sample, [*chosen.values()]):
        found = {role: at for role, at in found.items() if role not in _PARTS} | {"date": dates}
    for role, positions in found.items():
        own = [at for at in positions if name_key(names[at]) in _OWN_NAMES] or positions
        if len(own) > 1 and role in (*KINDS, "date", *_PARTS):
            choices = some_of([f"{quoted(names[at])} ({at + 1})" for at in own])
            raise DataError(
                f"{header_place(sheet, layout)}: the columns {choices} could each be {role}. "
                f"Choose one by its name or number, with {option('column', f'{role}=NAME')}."
            )
        chosen[role] = own[0]
    if "date" not in chosen and "year" not in chosen:
        raise NoTable(
            f"{header_place(sheet, layout)}: no column has dates. {listing(layout, names)} Name it "
            f"with {option('column', 'date=NAME')}, or name the year, month and day in that way."
        )
    return chosen


def _date_columns(
    found: Mapping[str, list[int]], dated: list[int], sample: list[str], taken: list[int]
) -> list[int]:
    """By name if possible, with a column of times left out; else any that holds dates."""
    if named := found.get("date"):
        return [at for at in named if at in dated] or named
    others = {
        at for role, positions in found.items() if role not in ("day", "month") for at in positions
    }
    # Six bare digits are more often a station's number than a month; beside a year, any are.
    bare = r"\s*\d+\s*" if "year" in found else r"\s*\d{6,7}\s*"
    return [
        at for at in dated if not re.fullmatch(bare, sample[at]) and at not in {*others, *taken}
    ]


def _named(sheet: Sheet, layout: Layout, names: list[str], wanted: str) -> int:
    found = [at for at, name in enumerate(names) if name == wanted] or [
        at for at, name in enumerate(names) if name and name_key(name) == name_key(wanted)
    ]
    if not found and wanted.isdecimal() and len(wanted) < 9 and 0 < int(wanted) <= len(names):
        return int(wanted) - 1
    if len(found) != 1:
        raise NoTable(
            f"{header_place(sheet, layout)}: {len(found) or 'none'} of the columns are named "
            f"{quoted(wanted)}. {listing(layout, names)} Give {option('column')} a name or "
            "a number."
        )
    return found[0]


def flag_column(mark: Mark, names: list[str], position: int, stem: str) -> int | None:
    """Where a value's flag stands, if the file has it."""
    if mark.column is None:
        return position
    pattern = re.compile(mark.column.replace("{}", re.escape(stem)))
    near = range(len(names)) if "{}" in mark.column else range(position, len(names))[:4]
    return next((at for at in near if pattern.fullmatch(name_key(names[at]))), None)


def header_place(sheet: Sheet, layout: Layout) -> str:
    """The start of a message about the header."""
    return sheet.place(layout.header[0]) if layout.header and layout.header[0] else sheet.source


def listing(layout: Layout, names: list[str]) -> str:
    """A sentence that shows the columns."""
    if layout.header is None:
        return f"There is no header, so the columns go by their numbers, 1 to {len(names)}."
    return f"The columns are {some_of([quoted(name) for name in names if name], 12)}."
