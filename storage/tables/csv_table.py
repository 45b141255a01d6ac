"""A table from delimited text, as spreadsheets and people save it."""

import re
import unicodedata
from typing import Any

import pyarrow as pa
import pyarrow.csv

from ...runtime.errors import DataError
from .text_sheet import encoding_of

_DELIMITERS = ",;\t|"
_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip or Excel", b"\xd0\xcf\x11\xe0": "Excel"}
_PREAMBLE = re.compile(r"(?:(?:sep=.|[ ,;\t|]*)\n)*")
_QUOTED = re.compile(r'"[^"]*"')
_TOTALS = re.compile(r'\W*(?:grand )?(?:totals?|sum)"?\s*:?[,;\t|]', re.IGNORECASE)


def read_csv(content: bytes, source: str, as_text: bool = False) -> pa.Table:
    """The first line is the header. Rows and unnamed columns that are wholly empty are left out.

    With `as_text`, the same cells come as they are written.
    """
    text = _decode(content, source).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    start = _PREAMBLE.match(text).end()  # pyright: ignore[reportOptionalMemberAccess]
    header, _, body = text[start:].partition("\n")
    if not body.strip():
        raise DataError(f"{source} has no rows. Give a header line, and then one row a line.")
    delimiter = max(_DELIMITERS, key=_QUOTED.sub("", header).count)
    body = re.sub(rf"(?m)^[ {re.escape(delimiter)}]+$", "", body)
    above, _, last = body.rstrip().rpartition("\n")
    # Where other rows start so too, "total" is a category.
    if _TOTALS.match(last) and not any(map(_TOTALS.match, above.split("\n"))):
        line = text.rstrip().count("\n") + 1
        raise DataError(f"{source}, line {line}: this looks like a row of totals. Delete it.")

    def refuse(row: pyarrow.csv.InvalidRow) -> str:
        ragged.append(row)
        return "error"

    def parse(**conversion: Any) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(f"{header}\n{body}".encode()),
            pyarrow.csv.ReadOptions(use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, invalid_row_handler=refuse
            ),
            pyarrow.csv.ConvertOptions(**conversion),
        )

    ragged: list[pyarrow.csv.InvalidRow] = []
    try:
        table = parse(decimal_point=_decimal_point(body, delimiter))
    except pa.ArrowInvalid:
        if not ragged:
            raise
        row = ragged[0]
        line = text.count("\n", 0, f"{text}\n".find(f"\n{row.text}\n") + 1) + 1
        raise DataError(
            f"{source}, line {line}: this line has {row.actual_columns} cells, and the header "
            f"{header[:40]!r} has {row.expected_columns}. Give one cell a column, empty where "
            "missing, and delete any title or note that is not data."
        ) from None
    names = [_name(name) for name in table.column_names]
    used = [k for k, name in enumerate(names) if name or not pa.types.is_null(table[k].type)]
    if as_text:
        table = parse(column_types=dict.fromkeys(table.column_names, pa.string()))
    return table.rename_columns(names).select(used)


def _name(cell: str) -> str:
    name = unicodedata.normalize("NFC", cell).strip()
    return name[1:-1] if _QUOTED.fullmatch(name) else name


def _decode(content: bytes, source: str) -> str:
    for magic, kind in _PACKED.items():
        if content.startswith(magic):
            raise DataError(f"{source} is a {kind} file. Unpack it, or save it as CSV.")
    # Only a byte-order mark is believed: a guessed code page could garble the table's names.
    encoding = marked if (marked := encoding_of(content)) in ("utf-16", "utf-32") else "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DataError(
            f"{source}, line {line}: this is not {encoding.upper()} text. Save it as CSV in UTF-8."
        ) from None
    if "\0" in text:
        raise DataError(f"{source} is not CSV or Parquet. Save it as CSV in UTF-8.")
    return text.lstrip("\ufeff")


def _decimal_point(body: str, delimiter: str) -> str:
    """A comma if no number has a point, and semicolons or some number rule out thousands."""
    edge = re.escape(delimiter)

    def has_cell(number: str) -> bool:
        cell = rf'(?m)(?:^|{edge})[ "]*[-+]?(?:{number})(?:[eE][-+]?\d+)?[ "]*(?:$|{edge})'
        return re.search(cell, body) is not None

    if delimiter == "," or "," not in body or has_cell(r"\d*\.\d+"):
        return "."
    return "," if delimiter == ";" or has_cell(r"\d+,(?:\d\d?|\d{4,})|(?:0|\d{4,}),\d+") else "."
