"""Plain values as TOML."""

import json
import re
from collections.abc import Mapping
from datetime import date, time
from typing import Any


def toml_lines(values: Mapping[str, Any]) -> list[str]:
    """A `key = value` for each entry that is not None."""
    return [f"{toml_key(k)} = {toml_value(v)}" for k, v in values.items() if v is not None]


def toml_key(name: str) -> str:
    """A key, quoted only where it must be."""
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml_value(name)


def toml_value(value: Any) -> str:
    """A value on one line. TOML has no null, so None is the word that settings take for it."""
    match value:
        case Mapping():
            return f"{{{', '.join(toml_lines(value))}}}"
        case list() | tuple():
            return f"[{', '.join(map(toml_value, value))}]"
        case float():
            return repr(value)
        case date() | time():
            return value.isoformat()
    # JSON's strings, integers and booleans are valid TOML, except that DEL must be escaped.
    text = json.dumps("none" if value is None else value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")
