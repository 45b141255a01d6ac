"""The stations in some files, or in a table in memory."""

import glob
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from operator import itemgetter
from typing import Any

from ...runtime.errors import DataError
from ...runtime.options import option
from ...runtime.wording import counted, quoted, some_of
from ...storage.objects import address_of, matching_objects, source_of
from ...storage.tables.formats import name_of, sheets_of, table_sheet
from ...storage.tables.sheet import EmptySheet, NoTable
from ...storage.tables.unpacking import members_of
from ..station import Station
from .cell_table import CellTable
from .cutting import cell_tables
from .joining import join
from .language.code_pages import encoding_by_words
from .options import Marks, ReadOptions, Words
from .series import Part, read_part


def read_station(
    data: Any,
    *,
    station: str | int | None = None,
    units: Words = None,
    date_format: str | None = None,
    column: Words | Mapping[str, str | int] = None,
    missing: Marks = None,
    zero: Marks = None,
    encoding: str | None = None,
    overlap: str | None = None,
) -> Station:
    """Read a provider's file or any table of days, or raise `DataError` with the line and the fix.

    `data` is a path, a pattern with `*`, a pandas or Arrow table, or a list of them, which join.
    The options are needed only where the data cannot tell: `station` picks one of several, `units`
    is such as "in,F", `date_format` such as "dmy", `column` such as {"prcp": "Gauge 2"},
    `missing` lists marks such as -9999, `zero` marks for no rain or a trace such as -1, `encoding`
    is such as "cp1251", and `overlap` keeps the "first" or "last" of files that disagree on a day.
    The station's `origins` say how it was read.
    """
    options = ReadOptions.of(
        units, date_format, column, missing, zero, encoding, overlap, station is not None
    )
    return StationFiles(data, options).station(None if station is None else str(station))


def _key(station: str) -> str:
    """Ids match in any case, and after a spreadsheet has dropped their leading zeros."""
    return station.strip().casefold().removeprefix("ghcnd:").lstrip("0")


class StationFiles:
    """The files are cut into cells once. A station's values are read when it is asked for."""

    def __init__(self, data: Any, options: ReadOptions | None = None) -> None:
        self._options = options or ReadOptions()
        sources = list(expanded(data))
        if not sources:
            raise DataError("No station data was given. Name a file.")
        names = [each if isinstance(each, str) else "The table" for each in sources]
        self.name = name_of(sources[0]) if isinstance(sources[0], str) else "table"
        self._source, self._several = some_of(names, 3), len(sources) > 1
        self._skipped: list[str] = []
        self._tables: dict[str | None, list[tuple[int, CellTable]]] = {}
        for number, (source, name) in enumerate(zip(sources, names, strict=True)):
            for table in self._cut(source, name):
                key = _key(table.station) if table.station else None
                self._tables.setdefault(key, []).append((number, table))

    @cached_property
    def ids(self) -> list[str]:
        """The stations that the content names, in the order in which they come."""
        return [self._first(key).station or "" for key in self._tables if key is not None]

    def station(self, wanted: str | None = None) -> Station:
        """The only station, or the one with this id or name."""
        ids = self.ids
        chosen = self.matching(wanted) if wanted is not None else ids
        if len(chosen) > 1:
            raise DataError(
                f"{self._source} has {len(chosen):,} stations: {self._listing(chosen)}. Choose one "
                f"with {option('station')}."
            )
        if len(ids) > 1 and None in self._tables:
            raise DataError(
                f"{self._first(None).place(0)} names no station, and other data names "
                "several. Name it, or leave it out."
            )
        tables = [*self._tables.get(None, []), *(self._tables[_key(chosen[0])] if chosen else [])]
        name = chosen[0] if chosen and (len(ids) > 1 or self._several) else self.name
        source = f"{self._source}, station {name}" if len(ids) > 1 else self._source
        parts = self._read(sorted(tables, key=itemgetter(0)))
        return join(name, source, parts, self._options.overlap)

    def matching(self, wanted: str) -> list[str]:
        """The id that this is, or those of the stations with this name or part of a name."""
        if _key(wanted) in self._tables:
            return [self._first(_key(wanted)).station or ""]
        if not self.ids:
            raise DataError(
                f"{self._source} names no stations. Leave out {option('station')}, or name their "
                f"column with {option('column', 'station=NAME')}."
            )
        names = {each: self.full_name(each).casefold() for each in self.ids}
        found = [each for each, name in names.items() if name == wanted.casefold()]
        found = found or [each for each, name in names.items() if wanted.casefold() in name]
        if not found or not wanted.strip():
            raise DataError(
                f"{self._source} has no station {quoted(wanted)}. Give {option('station')} one of "
                f"its {counted(len(names), 'station')}: {self._listing(self.ids)}."
            )
        return found

    def full_name(self, station: str) -> str:
        """The name that the data gives beside an id, or ""."""
        name = self._first(_key(station)).station_name
        return name if name and name != station else ""

    def identity(self, station: str) -> tuple[str, str]:
        """Equal for one station in separate files. Two providers' ids never match."""
        table = self._first(_key(station))
        profile = table.layout.profile
        network = table.sheet.source if profile.ids_of_its_own else profile.network or profile.name
        return network, _key(station)

    def _first(self, key: str | None) -> CellTable:
        return self._tables[key][0][1]

    def _read(self, tables: list[tuple[int, CellTable]]) -> list[Part]:
        """Every file must have daily data, unless all its values are missing, as in a bad year."""
        parts, skipped, used, refusals = [], [*self._skipped], set(), []
        for number, table in tables:
            try:
                parts.append(read_part(table, self._options))
                used.add(number)
            except NoTable as error:
                refusals.append((len(table.lines), number, error))
                skipped.append(table.sheet.source)
        for _, number, error in sorted(refusals, key=itemgetter(0), reverse=True):
            if number not in used and not (parts and isinstance(error, EmptySheet)):
                raise error
        if skipped:
            warning = f"Skipped, with no daily rain or temperature: {some_of(skipped, 3)}."
            parts[0].origin.cautions.append(warning)
        return parts

    def _cut(self, source: Any, name: str) -> list[CellTable]:
        """An archive or a workbook may hold notes beside its data."""
        if not isinstance(source, str):
            return cell_tables(table_sheet(source, name), self._options)
        tables, refusals = [], []
        for member in members_of(source):
            try:
                names = (name for _, name in self._options.columns)
                encoding = self._options.encoding or encoding_by_words(member.content, names)
                sheets = sheets_of(member, encoding)
            except NoTable as error:
                refusals.append((member.source, error))
                continue
            for sheet in sheets:
                try:
                    tables += cell_tables(sheet, self._options)
                except NoTable as error:
                    refusals.append((sheet.source, error))
        if not tables:
            raise refusals[0][1] if refusals else DataError(f"{name} is empty. Check the download.")
        self._skipped += [source for source, error in refusals if not isinstance(error, EmptySheet)]
        return tables

    def _listing(self, ids: list[str]) -> str:
        shown = [f"{quoted(each)} {self.full_name(each)[:40]}".strip() for each in ids]
        return some_of(shown, 10)


def expanded(data: Any) -> Iterator[Any]:
    """Each path, as text, and each table in `data`. A pattern gives the paths that match it."""
    for each in data if isinstance(data, list | tuple) else [data]:
        if not isinstance(each, str | os.PathLike):
            yield each
        elif "*" in (path := source_of(each)) and not os.path.lexists(path):
            if address_of(path):
                matches = matching_objects(path)
            else:
                matches = sorted(glob.glob(os.path.expanduser(path), recursive=True))  # noqa: PTH207, PTH111
            if not matches:
                raise DataError(f"{path} matches no file. Check the path.")
            yield from matches
        else:
            yield path
