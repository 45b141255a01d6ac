"""A station's files with the options to read them by, and the warnings from reading them."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from ..runtime.options import arguments_of, listed
from ..runtime.progress import Progress
from ..storage.objects import source_of
from . import Station, read_station

READ_OPTIONS = (
    *("station", "units", "date_format", "column"),
    *("missing", "zero", "encoding", "overlap"),
)
_MOST_WARNINGS = 10


@dataclass(frozen=True, eq=False)
class UnreadData:
    """Data that is not read until the model is known. `options` are those of `read_station`."""

    paths: list[str | os.PathLike[str]]
    options: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Any) -> Self:
        """`UnreadData` as it is, or made from whatever `read_station` takes."""
        if isinstance(data, cls):
            return data
        return cls([*data] if isinstance(data, list | tuple) else [data])

    @property
    def files(self) -> list[str]:
        """Those of `paths` that are no table in memory."""
        return [source_of(path) for path in self.paths if isinstance(path, str | os.PathLike)]

    @property
    def spelt_options(self) -> dict[str, Any]:
        """The options, each in the one form that both commands and studies take."""
        spelt: dict[str, Any] = {}
        for name, value in self.options.items():
            if isinstance(value, Mapping):
                value = [f"{role}={column}" for role, column in value.items()]
            if words := list(map(str, listed(value))):
                spelt[name] = words if name in ("column", "missing", "zero") else ",".join(words)
        return spelt


@dataclass(frozen=True, eq=False)
class SourcedStation(Station):
    """A station with the `files` and options that read it again, as a study's keys."""

    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, station: Station, source: UnreadData) -> Self:
        reading = {"files": source.files, **source.spelt_options}
        return cls(**{f.name: getattr(station, f.name) for f in fields(Station)}, reading=reading)


def reading_of(station: Station) -> dict[str, Any]:
    """What a result's `data` says of the files and options, if they are known."""
    return {"reading": dict(station.reading)} if isinstance(station, SourcedStation) else {}


def load_station(data: Any, progress: Progress) -> Station:
    """A `Station`, `UnreadData`, or whatever `read_station` takes. Its warnings are shown."""
    if not isinstance(station := data, Station):
        unread = UnreadData.of(data)
        with arguments_of("read_station", READ_OPTIONS):
            station = read_station(unread.paths, **unread.options)
        if len(unread.files) == len(unread.paths):
            station = SourcedStation.of(station, unread)
    note_warnings(warnings_of(station), progress)
    return station


def warnings_of(station: Station) -> list[str]:
    """What the reader inferred, skipped or doubts, each once."""
    return _gathered([(origin.source, origin.cautions) for origin in station.origins])


def notes_of(station: Station) -> list[str]:
    """How the provider's marks were read, each once."""
    return _gathered([(origin.source, origin.notes) for origin in station.origins])


def _gathered(files: list[tuple[str, list[str]]]) -> list[str]:
    """A text that holds for only some of the files names its file."""
    counts = Counter(text for _, texts in files for text in set(texts))
    named = (
        text if counts[text] == len(files) or source in text else f"{source}: {text}"
        for source, texts in files
        for text in texts
    )
    return list(dict.fromkeys(named))


def note_warnings(warnings: Iterable[str], progress: Progress, most: int = _MOST_WARNINGS) -> None:
    """Show the first warnings, and how many follow."""
    warnings = list(warnings)
    for text in warnings[:most]:
        progress.note(f"Warning: {text}")
    if len(warnings) > most:
        progress.note(f"And {len(warnings) - most:,} more warnings: `evoray data` shows them all.")
