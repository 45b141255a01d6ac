"""A sweep's record of finished runs: one JSON line each, only ever appended to.

A line's last key is `checksum`, the CRC-32 of the bytes before it. A journal of the first release
starts with lines that have none. After a line that has one, every line must.
"""

import functools
import hashlib
import json
import os
import threading
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..runtime.wording import some_of
from ..storage.documents import check_format, with_header
from ..storage.files import sync_folder, write_all, write_atomically
from .manifest import Manifest
from .method_revision import FIRST, REVISION
from .run import effective_preset

JOURNAL_FILE = "journal.jsonl"
OK, FAILED = "ok", "failed"
MISSING = "missing"  # the status of a run that is expected and has no entry
_REQUIRED_KEYS = {
    "row": {"station", "model", "seed", "train", "test", "folder", "status"},
    "identity": {"model", "code", "data", "settings"},
    "sizes": set(),
}
_FLUSH_PAUSE_SECONDS = 0.1  # a flush costs as much CPU time as writing a run
_CHECKSUM = b',"checksum":"'
_ENDING = _CHECKSUM + b'%08x"}\n'
_ENDING_SIZE = len(_ENDING % 0)
_MODEL = b',"model":{"format":'  # where the long part of a finished run's line starts
_DISMISSAL = b'{"dismissed":'  # starts a line that lists damaged ones, whose runs are done again


def json_line(content: Mapping[str, Any]) -> bytes:
    """Compact JSON and a line end."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).encode() + b"\n"


def journal_line(entry: Mapping[str, Any]) -> bytes:
    """An entry as the journal holds it."""
    content = {key: value for key, value in entry.items() if key != "checksum"}
    start = json_line(content).removesuffix(b"}\n")
    return start + _ENDING % zlib.crc32(start)


def read_journal(folder: Path, brief: bool = False) -> Iterator[dict[str, Any]]:
    """The entries, oldest first. A truncated or damaged line is skipped, so its run is redone.

    With `brief`, which is much faster, `model` and `result` may be absent until they are indexed.
    """
    for _, line, intact in _lines(folder):
        if intact and _is_entry(entry := (brief and _Brief.of(line)) or _parsed(line)):
            entry.pop("checksum", None)
            yield entry


def entry_of(line: bytes) -> dict[str, Any] | None:
    """The brief entry on one line, or None if the line is damaged or is not a run's."""
    if _has_checksum(line) and not _is_intact(line):
        return None
    return entry if _is_entry(entry := _Brief.of(line) or _parsed(line)) else None


def failed_folders(folder: Path) -> set[str]:
    """The folders of the runs that have ever failed."""
    word = json.dumps(FAILED).encode()
    entries = (_parsed(line) for _, line, intact in _lines(folder) if intact and word in line)
    return {e["row"]["folder"] for e in entries if _is_entry(e) and e["row"]["status"] == FAILED}


def damage_warnings(folder: Path) -> list[str]:
    """What to say of damaged lines, until the journal is next opened for writing.

    A last line without its end is not damaged: a sweep is writing it, or was killed.
    """
    numbers = [number for number, line in _damaged(folder).items() if line.endswith(b"\n")]
    if not numbers:
        return []
    which = f"line {numbers[0]} is"
    if len(numbers) > 1:
        which = f"lines {some_of([str(number) for number in numbers])} are"
    return [
        f"In {folder / JOURNAL_FILE}, {which} damaged. A run on such a line is left out until "
        "a sweep or a tuning redoes it, or a pull brings it again."
    ]


def distinct_entries(folder: Path, brief: bool = False) -> Iterator[dict[str, Any]]:
    """The entries with their full settings, but for those of a run that another folder holds.

    The first release did a run again, in another folder, once a setting's default had changed.
    """
    former, finished = Manifest.former_settings_in(folder), {}
    for entry in read_journal(folder, brief):
        row, identity = entry["row"], entry["identity"]
        for name, value in former.get(row["model"], {}).items():
            identity["settings"].setdefault(name, value)
        key = cell_key(row, identity["settings"]), row["seed"]
        if finished.get(key, row["folder"]) == row["folder"]:
            finished.update({key: row["folder"]} if row["status"] == OK else {})
            if entry.get("stale"):
                finished.pop(key, None)
            yield entry


def cell_key(row: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """A hash that the runs of one station, model, periods and full settings share."""
    return _hashed(json.dumps([row["station"], row["model"], row["train"], row["test"], settings]))


@functools.lru_cache(maxsize=1024)
def _hashed(text: str) -> str:
    cell = by_value(json.loads(text))
    return hashlib.sha256(json.dumps(cell, sort_keys=True).encode()).hexdigest()[:16]


def by_value(value: Any) -> Any:
    """A default of 30 and a given 30.0 are one value."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else value
    if isinstance(value, dict):
        return {name: by_value(each) for name, each in value.items()}
    return [by_value(each) for each in value] if isinstance(value, list) else value


def results_row(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry's row of the results. Older journals have the preset only in a run's result."""
    preset = entry.get("result", {}).get("preset")
    known = effective_preset(preset, entry["identity"]["settings"]) if "result" in entry else None
    return {"preset": known, **entry["row"], REVISION: entry["identity"].get(REVISION, FIRST)}


def _lines(folder: Path) -> Iterator[tuple[int, bytes, bool]]:
    """Each line's number, its bytes, and whether its checksum is right or is not needed."""
    path = folder / JOURNAL_FILE
    if not path.is_file():
        return
    with path.open("rb", buffering=1 << 16) as file:
        check_format(_parsed(file.readline()), "journal", path, "Choose another folder.")
        file.seek(0)
        needed = False
        for number, line in enumerate(file, 1):
            needed = needed or _has_checksum(line)
            yield number, line, not needed or _is_intact(line)


def _is_intact(line: bytes) -> bool:
    return line.endswith(_ENDING % zlib.crc32(line[:-_ENDING_SIZE]))


def _has_checksum(line: bytes) -> bool:
    return line.startswith(_CHECKSUM, -_ENDING_SIZE)


def _damaged(folder: Path) -> dict[int, bytes]:
    """By number, the damaged lines that no later line dismisses."""
    found: dict[int, bytes] = {}
    for number, line, intact in _lines(folder):
        if not (intact and (_has_checksum(line) or number == 1 or _is_entry(_parsed(line)))):
            found[number] = line
        elif line.startswith(_DISMISSAL):
            marks = set(json.loads(line)["dismissed"])
            found = {place: each for place, each in found.items() if _mark(each) not in marks}
    return found


def _mark(line: bytes) -> str:
    return f"{zlib.crc32(line.rstrip()):08x}"


class _Brief(dict[str, Any]):
    """The start of an entry. The rest is parsed when a key of it is indexed."""

    _line: bytes

    @classmethod
    def of(cls, line: bytes) -> dict[str, Any] | None:
        # Only a checksum vouches for the part that is not parsed.
        start: Any = _has_checksum(line) and _parsed(line[: line.find(_MODEL)] + b"}\n")
        if not (_is_entry(start) and "preset" in start["row"]):
            return None
        entry = cls(start)
        entry._line = line
        return entry

    def __missing__(self, key: str) -> Any:
        return json.loads(self._line)[key]


def _is_entry(entry: Any) -> bool:
    return isinstance(entry, dict) and all(
        isinstance(entry.get(part), dict) and entry[part].keys() >= keys
        for part, keys in _REQUIRED_KEYS.items()
    )


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line) if line.endswith(b"\n") else None
    except ValueError:
        return None


class Journal:
    """Appends at once, and flushes to the disk in the background.

    One flush covers all that arrived during the last, so a slow disk does not delay the sweep.
    Opening it dismisses the damaged lines, so the caller shows `damage_warnings` first.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL_FILE
        if not self._path.exists():
            write_atomically(self._path, journal_line(with_header("journal", {})))
        sync_folder(folder.absolute().parent)
        damaged = _damaged(folder)
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_APPEND)
        end = os.lseek(self._descriptor, 0, os.SEEK_END)
        self._in_mid_line = os.pread(self._descriptor, 1, end - 1) != b"\n"
        self._unflushed = threading.Event()
        self._closing = threading.Event()
        self._failure: OSError | None = None
        self._flusher = threading.Thread(target=self._flush_until_closed, daemon=True)
        self._flusher.start()
        if damaged:
            try:
                self.append(journal_line({"dismissed": [*map(_mark, damaged.values())]}))
            except OSError:
                self.close()
                raise

    def append(self, line: bytes) -> None:
        """Add a line. It survives a killed process at once, and a power cut once it is flushed."""
        content = b"\n" + line if self._in_mid_line else line
        self._in_mid_line = True
        try:
            write_all(self._descriptor, content)
            self._in_mid_line = False
        except OSError as error:
            self._failure = error
        self._unflushed.set()
        self._raise_failure()

    def close(self) -> None:
        """Wait for the last flush."""
        self._closing.set()
        self._unflushed.set()
        self._flusher.join()
        os.close(self._descriptor)
        self._raise_failure()

    def _flush_until_closed(self) -> None:
        last = False
        while not last:
            self._unflushed.wait()
            self._unflushed.clear()
            last = self._closing.is_set()
            try:
                os.fsync(self._descriptor)
            except OSError as error:
                self._failure = error
            self._closing.wait(_FLUSH_PAUSE_SECONDS)

    def _raise_failure(self) -> None:
        if failure := self._failure:
            self._failure = None
            raise OSError(failure.errno, failure.strerror, str(self._path))
