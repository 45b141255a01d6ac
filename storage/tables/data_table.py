"""A user's table, from a file or from memory."""

import hashlib
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from numpy.typing import NDArray

from ...runtime.errors import DataError
from ...runtime.wording import some_of
from ..arrays import arrow_column, column_values
from ..documents import check_parquet
from ..objects import source_of
from .arrow_table import FileDetails, read_sheet
from .cells import (
    MissingMarks,
    decimal_marks,
    is_dash,
    is_missing,
    is_word,
    may_group_thousands,
    read_number,
)
from .formats import name_of, sheets_of
from .marks import LikelyMark, likely_marks
from .rows import find_header, has_number
from .sheet import EmptySheet, NoTable
from .unpacking import Member, members_of


@dataclass(frozen=True, eq=False)
class DataTable:
    """A table, its name in results, and its source for messages."""

    name: str
    source: str
    sha256: str
    table: pa.Table
    file: FileDetails = field(default_factory=FileDetails)

    @classmethod
    def read(cls, path: str | os.PathLike[str], for_scores: bool = False) -> Self:
        """Read the one table in a file. `for_scores` is explained at `read_sheet`."""
        source = source_of(path)
        try:
            table, details = _only_table(source, for_scores)
        except (pa.ArrowException, OSError) as error:
            raise DataError(
                f"{source} cannot be read as a table: {str(error)[:300]}. Save it again, as CSV."
            ) from None
        data = cls.of(table, name_of(source), source)
        if details.lines:
            details.warnings.extend(_unnamed_totals(replace(data, file=details)))
        return replace(data, file=details)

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
            if count > 1:
                named = f"named {column!r}" if column else "with no name"
                raise DataError(f"{source} has {count} columns {named}. Give each its own name.")
        return cls(name, source, _digest(table), table)

    def with_missing(self, missing: Any) -> Self:
        """The table with nulls in place of these marks, which may be one, a list, or None."""
        if not (marks := MissingMarks.of(missing)).texts:
            return self
        columns = [_without_marks(column, marks, self.file) for column in self.table.columns]
        table = pa.Table.from_arrays(columns, names=self.table.column_names)
        return replace(self, sha256=_digest(table), table=table)

    @cached_property
    def with_numbers(self) -> Self:
        """The table with numbers in place of columns of text such as 1,085.1. Its hash is kept.

        Parquet and tables in memory state their types, so their text stays text.
        """
        if not self.file.lines:
            return self
        columns = [_as_numbers(column, self.file) for column in self.table.columns]
        return replace(self, table=pa.Table.from_arrays(columns, names=self.table.column_names))

    def in_one_notation(self, names: Sequence[str]) -> Self:
        """For columns of one quantity: 950 in one of them puts 1.200 in another in doubt."""
        if (
            (written := self.file.written) is None
            or self.file.decimal_marks
            or not self.file.is_text
        ):
            return self
        if not may_group_thousands(cell for name in names for cell in written[name].to_pylist()):
            return self
        columns = {n: (written if n in names else self.table)[n] for n in self.table.column_names}
        file = replace(self.file, decimal_marks=frozenset(".,"))
        return replace(self, table=pa.table(columns), file=file)

    def take(self, rows: NDArray[np.int64]) -> Self:
        """These rows alone. Their numbers are read as in the whole file."""
        table, lines = self.table.take(arrow_column(rows)), self.file.lines
        file = replace(self.file, lines=lines and [lines[row] for row in rows], written=None)
        return replace(self.of(table, self.name, self.source), file=file)

    def place(self, row: int, column: str) -> str:
        """The start of a message about a cell. `row` counts the table's rows from 0."""
        return f"{self.source}, {self.line(row)}, column {column!r}"

    def line(self, row: int) -> str:
        """Such as `line 14`."""
        lines = self.file.lines
        return f"{self.file.line_word} {lines[row]}" if lines else f"row {row + 1}"

    @property
    def warnings(self) -> list[str]:
        """What the reader skipped or had to infer, and numbers that may mark missing values."""
        return self.file.warnings + [each.with_advice() for each in self._likely_marks]

    @cached_property
    def _likely_marks(self) -> list[LikelyMark]:
        table = self.with_numbers.table
        numeric = (name for name in table.column_names if _is_int_or_float(table[name]))
        return likely_marks((name, column_values(table[name])) for name in numeric)

    @property
    def about(self) -> dict[str, Any]:
        """The data as `result.json` records it."""
        about = {"station": self.name, "source": self.source, "sha256": self.sha256}
        # Without the advice, whose spelling depends on the caller.
        warnings = [*self.file.warnings, *map(str, self._likely_marks)]
        return about | ({"cautions": warnings} if warnings else {})


def _only_table(source: str, for_scores: bool) -> tuple[pa.Table, FileDetails]:
    """An archive or a workbook may hold notes beside its table. Those have no numbers."""
    readers, with_numbers, refusals = {}, [], {}
    for member in members_of(source, any_size=True):
        if member.is_parquet:
            readers[member.source] = partial(_read_parquet, member)
            with_numbers.append(member.source)
            continue
        try:
            for sheet in sheets_of(member):
                with suppress(EmptySheet):
                    header = find_header(sheet)
                    readers[sheet.source] = partial(read_sheet, sheet, header, for_scores)
                    if len(header.names) > 1 and any(has_number(row) for _, row in header.sample):
                        with_numbers.append(sheet.source)
        except NoTable as error:
            refusals[member.source] = error
    if not (found := with_numbers or [*readers]):
        raise next(iter(refusals.values()), DataError(f"{source} has no rows. Check the file."))
    if len(found) > 1:
        raise DataError(f"{source} has several tables: {some_of(found)}. Save one on its own.")
    table, details = readers.pop(found[0])()
    if others := [*refusals, *readers]:
        details.warnings.append(f"Skipped, with no table of numbers: {some_of(others)}.")
    return table, details


def _read_parquet(member: Member) -> tuple[pa.Table, FileDetails]:
    table = pyarrow.parquet.read_table(pa.BufferReader(member.content), use_threads=False)
    check_parquet(table.schema, Path(member.source))
    return table, FileDetails()


def _without_marks(column: pa.ChunkedArray, marks: MissingMarks, file: FileDetails) -> Any:
    """If only its marks made a column text, it becomes a column of numbers."""
    if _is_int_or_float(column):
        values = column.fill_null(0).to_numpy()
        # A mark is rounded as the column's own values are, so that -99.9 matches in float32.
        marked = np.isin(values, np.array(marks.numbers, np.result_type(values, 0.0)))
        return pa.array(values, mask=marked | column.is_null().to_numpy())
    cells = column.to_pylist()
    marked = {cell for cell in {cell for cell in cells if isinstance(cell, str)} if cell in marks}
    if not marked:
        return column
    kept = pa.array([None if cell in marked else cell for cell in cells], pa.string())
    return _as_numbers(kept, file)


def _as_numbers(column: Any, file: FileDetails) -> Any:
    """A column of text as numbers, if it holds only numbers and missing values."""
    # The first cells rule out a column of names, so that only its start is copied to Python.
    if column.type != pa.string() or any(is_word(cell or "") for cell in column[:9].to_pylist()):
        return column
    cells = column.to_pylist()
    texts = {cell for cell in set(cells) if cell and not (is_missing(cell) or is_dash(cell))}
    proven = decimal_marks(texts)
    numbers = {text: read_number(text, proven, file.decimal_marks) for text in texts}
    if not numbers or None in numbers.values():
        return column
    plain = pa.array([numbers.get(cell) for cell in cells], pa.string())
    with suppress(pa.ArrowInvalid):
        return plain.cast(pa.int64())
    return plain.cast(pa.float64())


def _unnamed_totals(data: DataTable) -> Iterator[str]:
    """Whatever its label, a first or last row is doubted if most of its numbers are sums."""
    table = data.with_numbers.table
    columns = [each for each in table.columns if _is_int_or_float(each)]
    for row in (0, table.num_rows - 1) if table.num_rows > 3 else ():
        pairs = [(cell, np.nansum(column_values(c))) for c in columns if (cell := c[row].as_py())]
        sums = sum(math.isclose(cell, total - cell, rel_tol=1e-3) for cell, total in pairs)
        if sums > max(1, len(pairs) / 2):
            yield (
                f"The numbers on {data.line(row)} are read as data, but are the sums of the other "
                "rows. If they are totals, delete them."
            )


def _is_int_or_float(column: pa.ChunkedArray) -> bool:
    return pa.types.is_integer(column.type) or pa.types.is_floating(column.type)


def _digest(table: pa.Table) -> str:
    """A hash of the names and values, which the layout of Arrow's buffers must not touch."""
    digest = hashlib.sha256(repr(table.column_names).encode())
    for column in table.columns:
        if _is_int_or_float(column) and not column.null_count:
            digest.update(column_values(column).astype("<f8").tobytes())
        else:
            digest.update(ascii(column.to_pylist()).encode())
    return digest.hexdigest()
