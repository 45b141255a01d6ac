"""A delimited text file as cells that remember their lines."""

import codecs
import csv
import io
from dataclasses import dataclass
from pathlib import Path

from .errors import DataError

MAX_BYTES = 50_000_000  # 150 years of daily data take about 2 MB.

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip or Excel", b"PAR1": "Parquet"}


@dataclass(frozen=True)
class TextTable:
    """A file's rows without the blank ones. `lines[i]` is where `rows[i]` starts, from 1."""

    source: str
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]

    def error(self, row: int, problem: str, column: str | None = None) -> DataError:
        """The error for a problem in one row, or in one cell of it."""
        place = f"line {self.lines[row]}" + (f", column {column}" if column else "")
        return DataError(f"{self.source}, {place}: {problem}")

    def require_full_rows(self) -> None:
        """Refuse a row with more or fewer cells than the header: its values may have shifted."""
        for index, row in enumerate(self.rows):
            if len(row) != len(self.header):
                raise self.error(
                    index,
                    f"the header has {len(self.header)} fields and this line has {len(row)}. "
                    "Give one field a column, empty where missing, and use decimal points; "
                    "delete the line if it is not data.",
                )


def read_text_table(source: str) -> TextTable:
    """Split a file at commas, semicolons or tabs, whichever its first line has most of."""
    text = _decode(source, _read(source))
    first_line = next((line for line in io.StringIO(text, newline="") if line.strip()), "")
    delimiter = max(",;\t", key=first_line.count)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows: list[list[str]] = []
    lines: list[int] = []
    line = 1
    try:
        for row in reader:
            if "".join(row).strip():
                rows.append(row)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"{source}, line {line}: not valid CSV ({error}). Look for a stray quotation mark."
        ) from None
    if not rows:
        raise DataError(f"{source} is empty. Give a CSV file with a header and one row a day.")
    return TextTable(source, rows[0], lines[0], rows[1:], lines[1:])


def _read(source: str) -> bytes:
    path = Path(source)
    try:
        if path.is_dir():
            raise DataError(f"{source} is a folder. Name one station's CSV file.")
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise DataError(f"{source} does not exist. Check the path.") from None
    except OSError as error:
        raise DataError(
            f"{source} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    if len(content) > MAX_BYTES:
        raise DataError(
            f"{source} is larger than {MAX_BYTES // 10**6} MB. Give one station's daily data."
        )
    return content


def _decode(source: str, content: bytes) -> str:
    for magic, kind in _PACKED.items():
        if content.startswith(magic):
            raise DataError(f"{source} is a {kind} file. Unpack it, or save it as CSV.")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    # Dates and numbers are ASCII in every code page, and a replaced byte in one is refused later.
    text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise DataError(f"{source} is not a text file. Save it as CSV in UTF-8.")
    return text
