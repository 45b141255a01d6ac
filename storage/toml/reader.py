"""Reading a TOML file that a user wrote, however it was saved."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError, newer_format_error
from .advice import Mistake, advice
from .repair import mend

_FORMAT_VERSION = 1
_MAX_BYTES = 10_000_000
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKED = (
    ("utf-32", (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    ("utf-16", (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
)
# Without a mark, the zero bytes of the first character tell: in TOML it is ASCII.
_UNMARKED = (
    ("utf-32-le", rb"[^\0]\0\0\0"),
    ("utf-32-be", rb"\0\0\0[^\0]"),
    ("utf-16-le", rb"[^\0]\0"),
    ("utf-16-be", rb"\0[^\0]"),
)
_DOCUMENTS = (b"{\\rtf", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")
_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """The file's keys, or an error that quotes the line and gives its fix. `kind` is for errors.

    A slip that has only one meaning is mended as it is read: see `mend`. `format_version`,
    which is 1 if absent, is checked and left out.
    """
    text, legacy = _decoded(_content(path, kind), path)
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        keys = _parsed(mend(text, legacy), text)
    except Mistake as mistake:
        line = text.split("\n")[mistake.line - 1].strip()
        quoted = line if len(line) <= 200 else f"{line[:200]}..."
        raise InputError(f"{path}, line {mistake.line}: `{quoted}`. {mistake}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    version = keys.pop("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: write format_version = {_FORMAT_VERSION}, or leave it out.")
    if version > _FORMAT_VERSION:
        raise newer_format_error(path)
    return keys


def _content(path: Path, kind: str) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the {kind} {path}: {error.strerror}. Check the path."
        ) from None
    if len(content) > _MAX_BYTES:
        raise InputError(
            f"{path} holds more than {_MAX_BYTES // 10**6} MB, so is no {kind}. Check the path."
        )
    return content


def _decoded(content: bytes, path: Path) -> tuple[str, bool]:
    """The text, and whether it is in a legacy code page, for which Windows-1252 stands in."""
    wide = [name for name, marks in _MARKED if content.startswith(marks)]
    wide += [name for name, start in _UNMARKED if re.match(start, content)]
    try:
        text, legacy = content.decode(wide[0] if wide else "utf-8-sig"), False
    except UnicodeError:
        text, legacy = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    if "\0" in text or content.startswith(_DOCUMENTS):
        raise InputError(f"{path} is not plain text. Save it from a text editor, as UTF-8.")
    return text, legacy


def _parsed(mended: str, written: str) -> dict[str, Any]:
    try:
        return tomllib.loads(mended)
    except tomllib.TOMLDecodeError as error:
        if not (place := _PLACE.fullmatch(str(error))):
            raise
        number = int(place[2] or written.rstrip().count("\n") + 1)
        raise Mistake(number, advice(written.split("\n")[number - 1], place[1])) from None
