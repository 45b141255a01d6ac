"""The cells of a user's table, as names or as scores."""

import math
import re
import unicodedata

import pyarrow as pa

from ...runtime.errors import DataError
from ...runtime.wording import quoted
from ...storage.tables.data_table import DataTable

_EMPTY = frozenset({"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "failed"})
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.ASCII)
# Three digits after a comma may be thousands.
_DECIMAL_COMMA = re.compile(r"[-+]?(?:\d+,(?:\d\d?|\d{4,})|0,\d+)", re.ASCII)
_STARTS_A_NUMBER = re.compile(r"[-+−('\"$€£*\s]*\.?\d(?![\d.]*\s*[a-z]{5})", re.IGNORECASE)
_LARGEST = 1e100


def names_in(data: DataTable, column: str) -> list[str]:
    """A column as it is written, so that 007 stays 007, with "" where it is empty."""
    read = _texts(data.table, column)
    written = read if data.written is None else _texts(data.written, column)
    return [cell and text for cell, text in zip(read, written, strict=True)]


def _texts(table: pa.Table, column: str) -> list[str]:
    cells = ("" if cell is None else str(cell) for cell in table[column].to_pylist())
    return [unicodedata.normalize("NFC", cell).strip() for cell in cells]


def holds_scores(data: DataTable, column: str) -> bool:
    """Whether it is not mostly words. So a stray word is refused, and loses no model."""
    cells = [cell for cell in _texts(data.table, column) if cell.casefold() not in _EMPTY]
    return 2 * sum(bool(_STARTS_A_NUMBER.match(cell)) for cell in cells) >= len(cells)


def scores_in(data: DataTable, column: str) -> list[float]:
    """A column as numbers, with NaN where it is empty. 12% is 0.12, as in a spreadsheet."""
    scores = []
    for row, cell in enumerate(_texts(data.table, column), 1):
        text = cell.casefold().replace("\N{MINUS SIGN}", "-").removesuffix("%").strip()
        text = text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
        if text in _EMPTY:
            scores.append(math.nan)
        elif _NUMBER.fullmatch(text) and abs(float(text)) <= _LARGEST:
            scores.append(float(text) / (100 if cell.endswith("%") else 1))
        else:
            raise DataError(
                f"{data.source}, row {row} of column {column!r}: {quoted(cell)} is not a plain "
                f"number up to {_LARGEST:g}. Write it as in 1234.5, or leave it empty."
            )
    return scores
