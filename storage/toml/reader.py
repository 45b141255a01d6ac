"""Reading a TOML file that a user wrote, however it was saved."""

import codecs
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError, newer_format_error
from ..encodings import CODE_PAGES, encoding_of
from ..objects import without_keys
from .repair import Mistake, advice, folded, repair

_FORMAT_VERSION = 1
_MAX_BYTES = 10_000_000
_PATH_KEYS = ("data", "files", "model", "models", "settings_files")
_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})
_DOCUMENTS = (b"{\\rtf", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")
_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """The file's keys, or an error that quotes the line and gives its fix. `kind` is for errors.

    Valid TOML is read as TOML, except that the file's own keys may have any case and hyphens, and
    its paths backslashes. Invalid TOML is repaired where it can mean only one thing: see `repair`.
    `format_version`, which is 1 if absent, is checked and left out.
    """
    text, legacy = _decoded(_content(path, kind), path)
    text = re.sub(r"\r+\n?", "\n", text)
    try:
        keys = _with_forward_slashes(_keys(text, legacy))
    except Mistake as mistake:
        line = without_keys(text.split("\n")[mistake.line - 1].strip())
        quoted = line if len(line) <= 200 else f"{line[:200]}..."
        fix = without_keys(str(mistake))
        raise InputError(f"{path}, line {mistake.line}: `{quoted}`. {fix}") from None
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
    """The text, and whether it is in a legacy code page, which is read as Windows-1252."""
    encoding, text = encoding_of(content), None
    with suppress(UnicodeError):
        text = None if encoding in CODE_PAGES else content.decode(encoding)
    if legacy := text is None:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\0" in text or content.startswith(_DOCUMENTS):
        raise InputError(f"{path} is not plain text. Save it from a text editor, as UTF-8.")
    return text, legacy


def _keys(text: str, legacy: bool) -> dict[str, Any]:
    if not legacy:
        with suppress(tomllib.TOMLDecodeError):
            keys = tomllib.loads(text)
            entries = [each for value in keys.values() if type(value) is list for each in value]
            own = [key for table in (keys, *entries) if type(table) is dict for key in table]
            if all(key == folded(key) for key in own):
                return keys
            return _parsed(repair(text, keys_only=True), text)
    return _parsed(repair(text, legacy), text)


def _with_forward_slashes(value: Any, key: str = "") -> Any:
    r"""In the path "data\new.csv", TOML sees a line break. Forward slashes work on every system."""
    if isinstance(value, list):
        return [_with_forward_slashes(each, key) for each in value]
    if isinstance(value, dict) and key in ("settings", "grid", "search"):
        # The values may be a plug-in's, so only the models' names, such as my\own.py:Own, change.
        return {k.translate(_SLASHES) if ".py:" in k else k: each for k, each in value.items()}
    if isinstance(value, dict):
        return {name: _with_forward_slashes(each, name) for name, each in value.items()}
    if isinstance(value, str) and key in _PATH_KEYS:
        return value.translate(_SLASHES)
    return value


def _parsed(repaired: str, written: str) -> dict[str, Any]:
    try:
        return tomllib.loads(repaired)
    except tomllib.TOMLDecodeError as error:
        if not (place := _PLACE.fullmatch(str(error))):
            raise
        number = int(place[2] or written.rstrip().count("\n") + 1)
        raise Mistake(number, advice(written.split("\n")[number - 1], place[1])) from None
