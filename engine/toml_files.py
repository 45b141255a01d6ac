"""Reading a TOML file that a user wrote."""

import tomllib
from pathlib import Path
from typing import Any

from .errors import InputError


def read_toml(path: Path, kind: str) -> dict[str, Any]:
    """The file's keys, or an error that says what is wrong with it. `kind` is for that error."""
    try:
        content = path.read_bytes()
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"Cannot read the {kind} {path}: {error.strerror}. Check the path."
        ) from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text and periods take straight quotes, as in "
            '"2005:2014", paths take forward slashes, and spaces must be plain ones.'
        ) from None
