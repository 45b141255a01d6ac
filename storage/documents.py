"""The versioned JSON and Parquet files that runs and sweeps store."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..runtime.errors import InputError, newer_format_error

if TYPE_CHECKING:
    import pyarrow as pa

FORMAT_VERSION = 1


def with_header(kind: str, content: Mapping[str, Any]) -> dict[str, Any]:
    """A document that names its format and version first."""
    return {"format": f"evoray.{kind}", "format_version": FORMAT_VERSION, **content}


def json_bytes(document: Mapping[str, Any]) -> bytes:
    """Strict JSON, a line for each entry of the first two levels. NaN and ±∞ become null."""
    return (_layout(json_safe(document), depth=0) + "\n").encode()


def json_safe(value: Any) -> Any:
    """The same JSON values with None in place of numbers that JSON lacks."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):  # most values, and a test of Mapping is slow
        return value
    if isinstance(value, Mapping):
        return {key: json_safe(each) for key, each in value.items()}
    return [json_safe(each) for each in value] if isinstance(value, list | tuple) else value


def _layout(value: Any, depth: int) -> str:
    if depth == 2 or not value or not isinstance(value, dict | list):
        return json.dumps(value)
    if isinstance(value, dict):
        brackets = "{}"
        lines = [f"{json.dumps(key)}: {_layout(each, depth + 1)}" for key, each in value.items()]
    else:
        brackets, lines = "[]", [_layout(each, depth + 1) for each in value]
    margin = "\n" + "  " * depth
    return brackets[0] + ",".join(f"{margin}  {line}" for line in lines) + margin + brackets[1]


def read_document(path: Path, kind: str, fix: str) -> dict[str, Any]:
    """A JSON file of one of our formats. `fix` says what to do if it is not."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {fix}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. {fix}") from None
    check_format(document, kind, path, fix)
    return document


def check_format(document: Any, kind: str, path: Path | str, fix: str) -> None:
    """Refuse what is not of this kind, or is of a later version."""
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1 or document.get("format") != f"evoray.{kind}":
        raise InputError(f"{path} is not an evoray {kind} file. {fix}")
    if version > FORMAT_VERSION:
        raise newer_format_error(path)


def check_parquet(schema: "pa.Schema", path: Path) -> None:
    """Refuse one of our Parquet files if it is of a later version. Any other table passes."""
    stamp = schema.metadata or {}
    version = stamp.get(b"format_version", b"")
    ours = stamp.get(b"format", b"").startswith(b"evoray.")
    if ours and version.isdigit() and float(version) > FORMAT_VERSION:
        raise newer_format_error(path)


def parquet_bytes(kind: str, table: "pa.Table") -> bytes:
    """A Parquet file, with its format and version in the schema's metadata."""
    import pyarrow as pa  # late, so that JSON alone needs no Arrow
    import pyarrow.parquet as pq

    stamp = {key: str(value) for key, value in with_header(kind, {}).items()}
    sink = pa.BufferOutputStream()
    table = table.replace_schema_metadata({**(table.schema.metadata or {}), **stamp})
    pq.write_table(table, sink, compression="zstd")
    return sink.getvalue().to_pybytes()
