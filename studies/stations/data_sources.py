"""The `data` of a study: the files that it matches, and the stations in them."""

import glob
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ...storage.objects import address_of, matching_objects
from ...storage.tables.data_table import DataTable
from ...storage.tables.formats import name_of
from ...weather import Station, read_station
from ...weather.reading import ReadOptions, StationFiles
from ...weather.source import SourcedStation, UnreadData, warnings_of
from ..sweeps.study_file import DataEntry, RunKeys

_MOST_STATIONS, _MOST_EACH = 20, 3
_OWN_UNITS = '{ files = "FILE", units = "UNITS" }'

_Identity = tuple[str, str]
_File = Path | str  # text is the address of an object
Found = Station | DataTable | str
"""A station or a table, or why it cannot be read."""


@dataclass(frozen=True)
class DataSource:
    """Files that are read by the same options: those of one `DataEntry`, or all the others."""

    files: list[_File]
    entry: DataEntry | None
    reading: dict[str, Any]
    options: ReadOptions
    wanted: list[str]


def data_sources_of(file: RunKeys, folder: Path) -> list[DataSource]:
    """Find the files and check the options. A file in a `DataEntry` is read only by that entry."""
    data_sources = []
    for entry in (each for each in file.data if isinstance(each, DataEntry)):
        wanted = entry.station or file.station
        if entry.name and len(entry.station) > 1:
            raise InputError(f"data {entry.name!r} is one station, but lists several. Keep one.")
        reading = file.reading | entry.reading
        options = ReadOptions.of(**reading, picks_station=bool(wanted))
        files = _matches(entry.files, folder)
        data_sources.append(DataSource(files, entry, reading, options, wanted))
    taken = {_resolved(path) for source in data_sources for path in source.files}
    plain = _matches([each for each in file.data if isinstance(each, str)], folder)
    options = ReadOptions.of(**file.reading, picks_station=bool(file.station))
    if plain := [path for path in plain if _resolved(path) not in taken]:
        data_sources.insert(0, DataSource(plain, None, file.reading, options, file.station))
    return data_sources


def read_data_sources(data_sources: list[DataSource], stations: bool) -> dict[str, Found]:
    """Each station, or else each table, by its name. No file's cells are kept."""
    found: dict[str, Found] = {}
    places: dict[str, _File] = {}
    seen: set[str] = set()
    for source in data_sources:
        for name, path, data in _stations(source, seen) if stations else _tables(source):
            if name in found:
                raise InputError(
                    f"data has two stations named {name!r}: {places[name]} and {path}. Rename one "
                    'file. To join them, write { name = "NAME", files = [...] } in data.'
                )
            found[name] = data if isinstance(data, str) else replace(data, name=name)
            places[name] = path
    unreadable = [each for each in found.values() if isinstance(each, str)]
    for word in (word for source in data_sources for word in source.wanted if word not in seen):
        if not unreadable:
            raise InputError(
                f"station {word!r} is in none of the files. `evoray data FILE` lists those of one."
            )
        found.setdefault(word, f"It is in none of the files that can be read. {unreadable[0]}")
    return found


def read_in_memory(name: str, data: Any, reading: dict[str, Any], is_station: bool) -> Found:
    """A station, or else a table, from data in memory. `reading` has the study's options."""
    try:
        if is_station:
            found = data if isinstance(data, Station) else read_station([data], **reading)
        else:
            data = data.table if isinstance(data, Station) else data
            found = data if isinstance(data, DataTable) else DataTable.of(data, name, "The data")
            found = found.with_missing(reading.get("missing"))
    except DataError as error:
        return str(error)
    return replace(found, name=name)


def note_station_warnings(stations: Mapping[str, Found], progress: Progress) -> None:
    """Show the warnings of each station or table once, up to a screenful."""
    warned = {name: found for name, data in stations.items() if (found := _warnings(data))}
    for name, warnings in list(warned.items())[:_MOST_STATIONS]:
        more = [f"And {len(warnings) - _MOST_EACH:,} more."] if warnings[_MOST_EACH:] else []
        progress.note(f"Warning for {name}: {' '.join(warnings[:_MOST_EACH] + more)}")
    if len(warned) > _MOST_STATIONS:
        progress.note(
            f"{len(warned) - _MOST_STATIONS:,} more stations have warnings. `evoray data FILE` "
            "shows them, and each run's result.json keeps them."
        )


def _warnings(data: Found) -> list[str]:
    if isinstance(data, Station):
        return warnings_of(data)
    return data.warnings if isinstance(data, DataTable) else []


def _resolved(path: _File) -> _File:
    return path if isinstance(path, str) else path.resolve()


def _matches(patterns: list[str], folder: Path) -> list[_File]:
    files: dict[_File, _File] = {}
    for pattern in map(os.path.expanduser, patterns):
        if address := address_of(pattern):
            if not (objects := matching_objects(address)):
                raise InputError(
                    f"data {address!r} matches no object. Check the bucket and the path; for all "
                    "under a prefix write 's3://BUCKET/PREFIX/*.csv'."
                )
            files |= {each: each for each in objects}
            continue
        matches = [pattern] if (folder / pattern).is_file() else None
        matches = matches or sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        paths = [folder / match for match in matches if (folder / match).is_file()]
        if not paths:
            raise InputError(
                f"data {pattern!r} matches no file. Paths are relative to the study's folder, "
                f"{folder.absolute()}; for a folder's files write 'folder/*.csv'."
            )
        for path in paths:
            files.setdefault(path.parent.resolve() / path.name, path)
    return list(files.values())


def _tables(source: DataSource) -> Iterator[tuple[str, _File, Found]]:
    missing = source.reading.get("missing")
    for path in source.files:
        try:
            yield name_of(path), path, DataTable.read(path).with_missing(missing)
        except DataError as error:
            yield name_of(path), path, str(error)


def _stations(source: DataSource, seen: set[str]) -> Iterator[tuple[str, _File, Found]]:
    """The source's stations. `seen` gains the words of `station` that were found."""
    if source.entry and source.entry.name:
        # All the files are one station. The study's `station` may settle which of several.
        files, own = _opened(source.files, source.options), source.entry.station
        seen.update(own)
        chosen = own or ([] if isinstance(files, str) else _chosen(files, source.wanted, seen))
        wanted = chosen[0] if len(chosen) == 1 else None
        yield source.entry.name, source.files[0], _station(source, source.files, files, wanted)
        return
    alone: dict[_Identity, tuple[str, Found]] = {}
    ids: dict[_Identity, str] = {}
    holders: dict[_Identity, list[_File]] = {}  # the files that have each station
    for path in source.files:
        files = _opened([path], source.options)
        if isinstance(files, str) or not files.ids:
            yield name_of(path), path, _station(source, [path], files, None)
            continue
        name = files.name if len(files.ids) == 1 else None
        for id in _chosen(files, source.wanted, seen):
            if (key := files.identity(id)) not in ids:
                ids[key], alone[key] = id, (name or id, _station(source, [path], files, id))
            holders.setdefault(key, []).append(path)
    for key, paths in holders.items():
        name, data = alone.pop(key)
        if len(paths) == 1:
            yield name, paths[0], data
    # Only now is it known which files join, so these are read a second time.
    for paths, keys in _linked({key: paths for key, paths in holders.items() if len(paths) > 1}):
        joined = [path for path in source.files if path in paths]
        files = _opened(joined, source.options)
        for key in keys:
            yield ids[key], holders[key][0], _station(source, joined, files, ids[key])


def _chosen(files: StationFiles, wanted: list[str], seen: set[str]) -> list[str]:
    chosen = [] if wanted else files.ids
    for word in wanted:
        with suppress(DataError):
            chosen += files.matching(word)
            seen.add(word)
    return list(dict.fromkeys(chosen))


def _linked(holders: dict[_Identity, list[_File]]) -> list[tuple[set[_File], list[_Identity]]]:
    """Groups of files with the stations in them, such that no two groups share either."""
    groups: list[tuple[set[_File], list[_Identity]]] = []
    for key, held in holders.items():
        paths, keys = set(held), [key]
        for group in [group for group in groups if not paths.isdisjoint(group[0])]:
            groups.remove(group)
            paths, keys = paths | group[0], group[1] + keys
        groups.append((paths, keys))
    return groups


def _opened(paths: list[_File], options: ReadOptions) -> StationFiles | str:
    try:
        return StationFiles(paths, options)
    except DataError as error:
        return str(error)


def _station(
    source: DataSource, paths: list[_File], files: StationFiles | str, wanted: str | None
) -> Found:
    if isinstance(files, str):
        return files
    options = {"station": wanted if len(files.ids) > 1 else None, **source.reading}
    try:
        return SourcedStation.of(files.station(wanted), UnreadData([*paths], options))
    except DataError as error:
        # The `units` of the whole study may suit one file and not the next.
        if not source.entry and source.files[1:] and re.search("`units`|units = ", str(error)):
            return f"{error} For some files alone, write {_OWN_UNITS} in data."
        return str(error)
