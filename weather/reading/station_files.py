"""The stations in some files, or in a table in memory."""

import glob
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import DataError
from ..station import Station
from .cell_table import CellTable, cell_tables
from .joining import join
from .options import ReadOptions, Words
from .series import read_part
from .sheet import NoDailyTable, Sheet
from .text_sheet import text_sheet
from .typed_sheets import excel_sheets, json_sheet, parquet_sheet, table_sheet
from .unpacking import Member, members_of
from .vocabulary import ANY_TABLE
from .wording import counted, quoted, some_of


def read_station(
    data: Any,
    *,
    station: str | int | None = None,
    units: Words = None,
    date_format: str | None = None,
    column: Words | Mapping[str, str | int] = None,
    missing: Words | float | Sequence[float] = None,
) -> Station:
    """Read a provider's file or any table of days, or raise `DataError` with the line and the fix.

    `data` is a path, a pattern with `*`, a pandas or Arrow table, or a list of them, which join.
    The options are needed only where the data cannot tell: `station` picks one of several, `units`
    is such as "in,F", `date_format` such as "dmy", `column` such as {"prcp": "Gauge 2"}, and
    `missing` lists marks such as -9999. The station's `origins` say how it was read.
    """
    files = StationFiles(data, ReadOptions.of(units, date_format, column, missing))
    return files.station(None if station is None else str(station))


def name_of(path: str | os.PathLike[str]) -> str:
    """A file's name without its type and packing: `a` for `a.csv.gz`."""
    path = Path(path)
    return (
        Path(path.stem).stem if re.search(r"(?i)\.[a-z]{3,7}\.(gz|zip)$", path.name) else path.stem
    )


def same_station(one: str, other: str) -> bool:
    """Ids match in any case, and after a spreadsheet has dropped their leading zeros."""
    return _key(one) == _key(other)


def _key(station: str) -> str:
    return station.strip().casefold().removeprefix("ghcnd:").lstrip("0")


class StationFiles:
    """The files are cut into cells once. A station's values are read when it is asked for."""

    def __init__(self, data: Any, options: ReadOptions | None = None) -> None:
        self._options = options or ReadOptions()
        sources = list(_sources(data))
        if not sources:
            raise DataError("No station data was given. Name a file.")
        names = [each if isinstance(each, str) else "The table" for each in sources]
        self.name = name_of(sources[0]) if isinstance(sources[0], str) else "table"
        self._source, self._several = some_of(names, 3), len(sources) > 1
        self._passed: list[str] = []
        self._tables: dict[str | None, list[tuple[int, CellTable]]] = {}
        for number, (source, name) in enumerate(zip(sources, names, strict=True)):
            for table in self._cut(source, name):
                key = _key(table.station) if table.station else None
                self._tables.setdefault(key, []).append((number, table))

    @property
    def ids(self) -> list[str]:
        """The stations that the content names, in the order in which they come."""
        return [
            tables[0][1].station or "" for key, tables in self._tables.items() if key is not None
        ]

    def station(self, wanted: str | None = None) -> Station:
        """The only station, or the one with this id or name."""
        ids = self.ids
        chosen = self._choose(wanted) if wanted is not None else ids
        if len(chosen) > 1:
            raise DataError(
                f"{self._source} has {len(chosen):,} stations: {self._listing(chosen)}. Choose one "
                "with --station."
            )
        if len(ids) > 1 and None in self._tables:
            raise DataError(
                f"{self._tables[None][0][1].place(0)} names no station, and other data names "
                "several. Name it, or leave it out."
            )
        tables = [*self._tables.get(None, []), *(self._tables[_key(chosen[0])] if chosen else [])]
        parts, passed, refusals = {}, [*self._passed], {}
        for number, table in tables:
            try:
                parts.setdefault(number, []).append(read_part(table, self._options))
            except NoDailyTable as error:
                refusals.setdefault(number, []).append((table, error))
                passed.append(table.sheet.source)
        for number, errors in refusals.items():
            # A provider's file for a year may be all gaps. The user's other files must be usable.
            table, error = max(errors, key=lambda each: len(each[0].lines))
            empty = table.layout.profile is not ANY_TABLE and "no values" in str(error)
            if not (parts[number] or (empty and any(parts.values()))):
                raise error
        found = [part for each in parts.values() for part in each]
        if passed:
            caution = f"Passed over, with no daily rain or temperature: {some_of(passed, 3)}."
            origin = replace(found[0].origin, cautions=[*found[0].origin.cautions, caution])
            found[0] = replace(found[0], origin=origin)
        name = chosen[0] if chosen and (len(ids) > 1 or self._several) else self.name
        return join(name, self._source + f", station {name}" * (len(ids) > 1), found)

    def _cut(self, source: Any, name: str) -> list[CellTable]:
        """An archive or a workbook may hold notes beside its data."""
        tables, refusals = [], []
        for member in members_of(source) if isinstance(source, str) else [None]:
            try:
                sheets = _sheets(member) if member else [table_sheet(source, name)]
            except NoDailyTable as error:
                refusals.append((member.source if member else name, error))
                continue
            for sheet in sheets:
                try:
                    tables += cell_tables(sheet, self._options)
                except NoDailyTable as error:
                    refusals.append((sheet.source, error))
        if not tables:
            raise refusals[0][1] if refusals else DataError(f"{name} is empty. Check the download.")
        self._passed += [source for source, error in refusals if "is empty" not in str(error)]
        return tables

    def _choose(self, wanted: str) -> list[str]:
        if _key(wanted) in self._tables:
            return [self._tables[_key(wanted)][0][1].station or ""]
        if not self.ids:
            raise DataError(
                f"{self._source} names no stations. Leave --station out, or name their column with "
                "--column station=NAME."
            )
        names = {each: self._name(each).casefold() for each in self.ids}
        found = [each for each, name in names.items() if name == wanted.casefold()]
        found = found or [each for each, name in names.items() if wanted.casefold() in name]
        if not found or not wanted.strip():
            raise DataError(
                f"{self._source} has no station {quoted(wanted)}. Give --station one of its "
                f"{counted(len(names), 'station')}: {self._listing(self.ids)}."
            )
        return found

    def _name(self, station: str) -> str:
        table = self._tables[_key(station)][0][1]
        return name if (name := table.station_name) and name != station else ""

    def _listing(self, ids: list[str]) -> str:
        shown = [f"{quoted(each)} {self._name(each)[:40]}".strip() for each in ids]
        return some_of(shown, 10)


def _sources(data: Any) -> Iterator[Any]:
    for each in data if isinstance(data, list | tuple) else [data]:
        if not isinstance(each, str | os.PathLike):
            yield each
        elif "*" in (path := os.fspath(each)) and not os.path.lexists(path):
            if not (matches := sorted(glob.glob(os.path.expanduser(path), recursive=True))):  # noqa: PTH207, PTH111
                raise DataError(f"{path} matches no file. Check the path.")
            yield from matches
        else:
            yield path


def _sheets(member: Member) -> list[Sheet]:
    content = member.content
    if member.is_workbook or content.startswith(b"\xd0\xcf\x11\xe0"):
        return excel_sheets(member)
    if content.startswith(b"PAR1") and b"\0" in content:
        return [parquet_sheet(member)]
    is_json = content[:100].strip(b"\0 \t\r\n\xef\xbb\xbf\xff\xfe").startswith((b"[", b"{"))
    return [(is_json and json_sheet(member)) or text_sheet(member)]
