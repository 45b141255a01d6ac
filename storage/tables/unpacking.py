"""A file's bytes, out of gzip and zip and within a size limit."""

import gzip
import io
import lzma
import sys
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from ...runtime.errors import DataError
from ...runtime.wording import printable
from ..objects import StoreError, address_of, read_object

# A small archive can unpack to more than fits in memory.
MAX_BYTES = 250_000_000
_DEEPEST = 3
_MOST_MEMBERS = 10_000
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


@dataclass(frozen=True)
class Member:
    """A file, or one within an archive. `packing` names what it came out of."""

    source: str
    content: bytes
    packing: tuple[str, ...] = ()

    @property
    def is_workbook(self) -> bool:
        """Whether this is a zip that only a spreadsheet program opens."""
        return self.content.startswith(b"PK\x03\x04")

    @property
    def is_parquet(self) -> bool:
        """A CSV file's first column may be named PAR1, but no text holds a NUL."""
        return self.content.startswith(b"PAR1") and b"\0" in self.content

    def form(self, kind: str) -> str:
        """The packing and the format, such as `gzip, Excel`."""
        return ", ".join((*self.packing, kind))


def members_of(source: str, any_size: bool = False) -> Iterator[Member]:
    """The file itself, or what it holds. With `any_size`, only what is unpacked has a limit."""
    content = _content(source, any_size)
    try:
        yield from _opened(Member(source, content), _SizeLimit(source))
    except DataError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise DataError(
            f"{source} is damaged or cut short ({error}). Download or pack it again."
        ) from None


def _content(source: str, any_size: bool) -> bytes:
    if address := address_of(source):
        try:
            return read_object(address, sys.maxsize if any_size else MAX_BYTES)
        except StoreError as error:
            raise DataError(str(error)) from None
    path, limit = Path(source), _SizeLimit(source)
    try:
        if path.is_dir():
            raise DataError(f"{source} is a folder. Name a file.")
        limit.expect(0 if any_size else path.stat().st_size)
        with path.open("rb") as file:
            return file.read() if any_size else limit.read(file)
    except DataError:
        raise
    except (FileNotFoundError, ValueError):  # no path has a null character
        raise DataError(f"{source} does not exist. Check the path.") from None
    except OSError as error:
        raise DataError(
            f"{source} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def too_large(source: str, size: str) -> DataError:
    """The refusal of a file that is past a limit."""
    return DataError(
        f"{source} holds more than {size}. Give only the part that you need, or split it."
    )


class _SizeLimit:
    """Counts the bytes that one file unpacks to, over all of its members."""

    def __init__(self, source: str) -> None:
        self._source, self._left = source, MAX_BYTES

    def expect(self, size: int) -> None:
        if size > self._left:
            raise too_large(self._source, f"{MAX_BYTES // 10**6} MB")

    def read(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        content = io.BytesIO()
        while piece := stream.read(1 << 20):
            self.expect(len(piece))
            self._left -= content.write(piece)
        return content.getvalue()


def _opened(member: Member, limit: _SizeLimit) -> Iterator[Member]:
    source, stream = member.source, io.BytesIO(member.content)
    zipped = member.content.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not (zipped or member.content.startswith(b"\x1f\x8b")):
        yield member
    elif len(member.packing) == _DEEPEST:
        raise DataError(f"{source} has archives within archives. Unpack it.")
    elif zipped:
        with zipfile.ZipFile(stream) as archive:
            yield from _unzipped(member, archive, limit)
    else:
        content = limit.read(gzip.GzipFile(fileobj=stream))
        yield from _opened(Member(source, content, (*member.packing, "gzip")), limit)


def _unzipped(member: Member, archive: zipfile.ZipFile, limit: _SizeLimit) -> Iterator[Member]:
    entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
    if len(entries) > _MOST_MEMBERS:
        raise too_large(member.source, f"{_MOST_MEMBERS:,} files")
    # zipfile never gives more of an entry than it claims to have.
    limit.expect(sum(entry.file_size for entry in entries))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        yield member
        return
    for entry in entries:
        if entry.is_dir() or PurePosixPath(entry.filename).name.startswith("."):
            continue
        if entry.flag_bits & 1:
            raise DataError(f"{member.source} has a password. Unpack it.")
        with archive.open(entry) as file:
            inner = f"{member.source}/{printable(entry.filename)}", limit.read(file)
        yield from _opened(Member(*inner, (*member.packing, "zip")), limit)
