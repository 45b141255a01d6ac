"""A sweep's copy in object storage: its journal, byte for byte, in segments with the runs' files.

A segment is named after the hashes of the journal before and after it. So no writer can replace
another's, and the names alone tell whether a folder is ahead, behind, or of another sweep.
"""

import hashlib
import io
import json
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ..runtime.errors import InputError
from ..storage.documents import check_format, json_bytes, with_header
from ..storage.files import write_atomically
from ..storage.objects import is_object, objects_in, read_object, write_object
from .journal import JOURNAL_FILE, damage_warnings, entry_of
from .manifest import PLANNED_FILE
from .run_archive import pack_run, unpack_run

MIRROR_FILE = "mirror.json"

_NAME = re.compile(r"(\d{8})/(\d{1,18})-([0-9a-f]{16})-([0-9a-f]{16})\.zip")
_USUAL_BYTES, _MOST_BYTES = 8_000_000, 2_000_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, TypeError, ValueError)


class OtherSweepError(InputError):
    """The mirror has runs that the folder lacks, and the folder cannot take them."""


def _short(digest: Any) -> str:
    return digest.hexdigest()[:16]


@dataclass(frozen=True, order=True)
class Segment:
    """The journal up to byte `end`, where it hashes to `after`, from where it did to `before`."""

    number: int = 0
    end: int = 0
    before: str = ""
    after: str = _short(hashlib.sha256())

    @property
    def name(self) -> str:
        return f"{self.number:08}/{self.end}-{self.before}-{self.after}.zip"


class Mirror:
    """The mirror at `address`, and a sweep's `folder`. Both hold the journal up to `shared.end`."""

    def __init__(self, address: str, folder: Path) -> None:
        self.address, self.folder, self._journal = address, folder, folder / JOURNAL_FILE
        self.shared, self._digest = Segment(), hashlib.sha256()
        self.has_gap = False

    def exists(self) -> bool:
        """Whether a sweep has begun to use the address. A later format is refused."""
        if not is_object(marker := f"{self.address}/{MIRROR_FILE}"):
            return False
        try:
            document = json.loads(read_object(marker, 10**6))
        except (ValueError, RecursionError):
            document = None
        check_format(document, "mirror", marker, "Choose another mirror.")
        return True

    def mark(self) -> None:
        """Name the format, which also shows that the store can be written to."""
        self.exists()
        write_object(f"{self.address}/{MIRROR_FILE}", json_bytes(with_header("mirror", {})))

    def chain(self) -> list[Segment]:
        """The longest series in which each segment follows the last. Others lost a race."""
        segments = _segments(objects_in(f"{self.address}/segments"))
        reached = {(0, Segment().after): Segment()}
        for each in segments:
            if (last := reached.get((each.number - 1, each.before))) and last.end < each.end:
                reached[each.number, each.after] = each
        chain = [max(reached.values())]
        self.has_gap = any(each.number > chain[0].number for each in segments)
        while (last := chain[-1]).number:
            chain.append(reached[last.number - 1, last.before])
        return chain[-2::-1]

    def lacking(self) -> list[Segment]:
        """Compare the two journals, and return the segments that the folder does not have whole."""
        chain, self.shared, self._digest = self.chain(), Segment(), hashlib.sha256()
        with self._after_shared() as journal:
            for segment in chain:
                digest = self._digest.copy()
                digest.update(journal.read(min(segment.end - self.shared.end, _MOST_BYTES)))
                if _short(digest) != segment.after:
                    break
                self.shared, self._digest = segment, digest
        return chain[self.shared.number :]

    def download(self, segments: list[Segment]) -> None:
        """Add what is `lacking` to the folder, whose journal must be the start of the mirror's."""
        for segment in segments:
            address, digest = f"{self.address}/segments/{segment.name}", self._digest.copy()
            with _opened(address) as archive:
                digest.update(lines := archive.read(JOURNAL_FILE))
                if (_short(digest), self.shared.end + len(lines)) != (segment.after, segment.end):
                    raise ValueError("its journal does not fit its name")
                with self._after_shared() as journal:
                    present = journal.read(len(lines) + 1)
                if not lines.startswith(present):
                    raise self.other_sweep_error()
                for entry in _checked_entries(lines):
                    unpack_run(archive, entry, self.folder)
                write_atomically(self.folder / PLANNED_FILE, archive.read(PLANNED_FILE), False)
            with self._journal.open("ab") as journal:
                journal.write(lines[len(present) :])
            self.shared, self._digest = segment, digest

    def upload(self) -> bool:
        """Send a segment of the runs after `shared`. Returns whether more may be waiting."""
        lines, content = self._next_segment()
        if not content:
            return False
        digest, last = self._digest.copy(), self.shared
        digest.update(lines)
        segment = Segment(last.number + 1, last.end + len(lines), last.after, _short(digest))
        # The store has no locks, so look for another writer both before and after.
        taken = any(each.before == last.after for each in self._numbered(segment.number))
        if not taken:
            write_object(f"{self.address}/segments/{segment.name}", content)
        if not taken and self._numbered(segment.number) == [segment]:
            self.shared, self._digest = segment, digest
            return len(lines) + len(content) > _USUAL_BYTES
        if self.lacking() or self.shared == last:
            raise self.other_sweep_error()
        return True

    def other_sweep_error(self) -> OtherSweepError:
        damaged = ", whose journal is damaged" if damage_warnings(self.folder) else ""
        return OtherSweepError(
            f"{self.address} holds another sweep than {self.folder}{damaged}, or each has runs "
            "that the other lacks. To keep the folder's runs, choose another mirror. To go on from "
            "the mirror's, start in an empty folder, or as a job of a new name."
        )

    def _next_segment(self) -> tuple[bytes, bytes]:
        lines, content, packed = io.BytesIO(), io.BytesIO(), set[str]()
        with (
            self._after_shared() as journal,
            zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            header = 0 if self.shared.end else lines.write(journal.readline())
            while (line := journal.readline()).endswith(b"\n"):
                lines.write(line)
                if entry := entry_of(line):
                    pack_run(archive, self.folder, entry, packed)
                    if lines.tell() + content.tell() > _USUAL_BYTES:
                        break
            if lines.tell() == header:
                return b"", b""
            os.fsync(journal.fileno())  # or a power cut could take back what the mirror holds
            archive.writestr(JOURNAL_FILE, lines.getvalue())
            archive.writestr(PLANNED_FILE, (self.folder / PLANNED_FILE).read_bytes())
        if _unpacked_size(archive) > _MOST_BYTES:
            raise InputError(f"A run has over {_MOST_BYTES // 10**9} GB, too much for a mirror.")
        return lines.getvalue(), content.getvalue()

    def _after_shared(self) -> IO[bytes]:
        journal = self._journal.open("rb") if self._journal.is_file() else io.BytesIO()
        journal.seek(self.shared.end)
        return journal

    def _numbered(self, number: int) -> list[Segment]:
        names = objects_in(f"{self.address}/segments/{number:08}")
        return _segments([f"{number:08}/{name}" for name in names])


@contextmanager
def local_copy(address: str) -> Iterator[Path]:
    """A temporary folder with a mirror's runs. Errors in the block name the address instead."""
    with tempfile.TemporaryDirectory(prefix="evoray-") as scratch:
        folder = Path(scratch, address.rpartition("/")[2].strip(".") or "mirror")
        folder.mkdir()
        if not (mirror := Mirror(address, folder)).exists():
            raise InputError(
                f"{address} is not a sweep's mirror: it has no {MIRROR_FILE}. Give the address "
                "that the study has as its mirror."
            )
        if not (segments := mirror.lacking()):
            raise InputError(f"{address} has no runs yet. Let the sweep finish some.")
        mirror.download(segments)
        with called(folder, address):
            yield folder


@contextmanager
def called(folder: Path, address: str) -> Iterator[None]:
    """In the block's errors, a mirror's address stands for the folder that holds its copy."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace(str(folder), address)) from None


def _checked_entries(lines: bytes) -> list[dict[str, Any]]:
    """Sweeps and reports go to the folder that a line names, so it must be among the runs."""
    if not lines.endswith(b"\n"):
        raise ValueError("its last line is cut short")
    entries = []
    for line in io.BytesIO(lines):
        if entry := entry_of(line):
            # Some readers parse only a line's start, and others all of it.
            for each in (entry, json.loads(line)):
                top, *rest = str(each["row"]["folder"]).split("/")
                if top != "runs" or not rest or ".." in rest:
                    raise ValueError("it puts a run outside the folder runs")
            entries.append(entry)
    return entries


def _segments(names: list[str]) -> list[Segment]:
    found = filter(None, map(_NAME.fullmatch, names))
    return sorted(Segment(int(each[1]), int(each[2]), each[3], each[4]) for each in found)


def _unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(each.file_size for each in archive.infolist())


@contextmanager
def _opened(address: str) -> Iterator[zipfile.ZipFile]:
    content = read_object(address, _MOST_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if any(each.compress_type > zipfile.ZIP_DEFLATED for each in archive.infolist()):
                raise ValueError("it is packed in an unknown way")
            if _unpacked_size(archive) > _MOST_BYTES:
                raise ValueError("it unpacks to too much")
            yield archive
    except OtherSweepError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{address} is damaged ({error}). Delete it. A sweep then sends the runs from there "
            "on again, or redoes those that its folder lacks."
        ) from None
