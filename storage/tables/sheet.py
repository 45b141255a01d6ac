"""Rows of text cells that remember their lines. Every format of file becomes this."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from ...runtime.errors import DataError

MAX_COLUMNS = 2000
DELIMITERS = ",;\t|"

Row = tuple[int, list[str]]
Splitter = Callable[[int], Iterator[Row]]
"""The rows from a line on, counted from 1. From 0, bad quoting is no error, as in a title."""


class NoTable(DataError):
    """A sheet that holds something else. Beside others that do hold data, it is skipped."""


class EmptySheet(NoTable):
    """A sheet with no table, or a table with no value. Nothing is lost with it."""


@dataclass(frozen=True)
class Sheet:
    """A text file, a sheet of a workbook, or any other grid of cells.

    `splitters` are the ways to cut it into cells, by delimiter: " " stands for aligned columns, and
    "" for no cutting. `line` is what its user calls a row. Only a text file has `text`.
    """

    source: str
    form: str
    splitters: Mapping[str, Splitter]
    line: str = "line"
    text: bytes | None = None
    encoding: str = ""

    def place(self, line: int, column: str | None = None) -> str:
        """The start of a message."""
        return f"{self.source}, {self.line} {line}" + (f", column {column}" if column else "")
