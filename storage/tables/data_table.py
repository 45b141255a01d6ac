"""A user's table, from a CSV or Parquet file or from memory."""

import hashlib
import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet

from ...runtime.errors import DataError
from ..arrays import column_values
from ..documents import check_parquet
from .csv_table import read_csv


@dataclass(frozen=True, eq=False)
class DataTable:
    """A table, its name in results, and its source for messages.

    `written` holds a text file's cells as they stand there, if `read` was asked to keep them.
    """

    name: str
    source: str
    sha256: str
    table: pa.Table
    written: pa.Table | None = None

    @classmethod
    def read(cls, path: str | os.PathLike[str], keep_text: bool = False) -> Self:
        """Read a Parquet file, or text with a header line and one row a line."""
        source, written = os.fspath(path), None
        try:
            content = Path(path).read_bytes()
        except OSError as error:
            raise DataError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
        try:
            # A CSV file's first column may be named PAR1, but no text holds a NUL.
            if content.startswith(b"PAR1") and b"\0" in content:
                table = pyarrow.parquet.read_table(pa.BufferReader(content), use_threads=False)
                check_parquet(table.schema, Path(path))
            else:
                table = read_csv(content, source)
                written = read_csv(content, source, as_text=True) if keep_text else None
        except (pa.ArrowException, OSError) as error:
            raise DataError(
                f"{source} cannot be read as a table: {str(error)[:300]}. Give Parquet, or CSV "
                "with a header line and as many cells in every row."
            ) from None
        return replace(cls.of(table, Path(source).stem, source), written=written)

    @classmethod
    def of(cls, data: Any, name: str, source: str) -> Self:
        """Take an Arrow table, a pandas frame or a dict of columns."""
        try:
            table = data if isinstance(data, pa.Table) else pa.table(data)
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise DataError(
                f"{source} is not a table or a dict of equal columns: {error}"
            ) from None
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        unnamed = [each for each in index if str(each).startswith("__index_level_")]
        table = table.drop_columns(unnamed).replace_schema_metadata(None).combine_chunks()
        for column, count in Counter(table.column_names).items():
            if count > 1 and not column:
                raise DataError(
                    f"{source} has {count} columns with no name. Put one name a column in the "
                    "first line, with no title above it."
                )
            if count > 1:
                raise DataError(f"{source} has {count} columns named {column!r}. Rename them.")
        return cls(name, source, _digest(table), table)

    @property
    def about(self) -> dict[str, Any]:
        """The data as `result.json` records it."""
        return {"station": self.name, "source": self.source, "sha256": self.sha256}


def _digest(table: pa.Table) -> str:
    """A hash of the names and values, which the layout of Arrow's buffers must not touch."""
    digest = hashlib.sha256(repr(table.column_names).encode())
    for column in table.columns:
        plain = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        if plain and not column.null_count:
            digest.update(column_values(column).astype("<f8").tobytes())
        else:
            digest.update(ascii(column.to_pylist()).encode())
    return digest.hexdigest()
