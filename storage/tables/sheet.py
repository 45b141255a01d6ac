"""Rows of text cells that remember their lines. Every form of file becomes this."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ...runtime.errors import DataError

MAX_COLUMNS = 2000

Row = tuple[int, list[str]]
Splitter = Callable[[int], Iterator[Row]]
"""The rows from a line on, counted from 1. From 0 it forgives bad quoting, as in a title."""


class NoDailyTable(DataError):
    """A sheet that holds something else. Beside others that do hold data, it is passed over."""


class EmptySheet(NoDailyTable):
    """A sheet with no table, or a table with no value. Nothing is lost with it."""


@dataclass(frozen=True)
class Sheet:
    """`splitters` are the ways to cut it into cells, and `line` is what its user calls a row."""

    source: str
    form: str
    splitters: Sequence[Splitter]
    line: str = "line"

    def place(self, line: int, column: str | None = None) -> str:
        """The start of a message."""
        return f"{self.source}, {self.line} {line}" + (f", column {column}" if column else "")
