"""Reading a table's columns as numbers or as names, and choosing its inputs."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...runtime.errors import DataError, suggestion
from ..arrays import Floats, column_values
from . import cells
from .data_table import DataTable

LARGEST = float(np.finfo(np.float32).max)
# A number with a currency, a unit, brackets or separators, and no date such as 1.2.2015.
_LIKE_A_NUMBER = re.compile(
    r"(?!\d+\.\d\d?\.\d+$)[-+−('$€£ ]*\d[\d.,'’\s]*(?:[-%)$€£]|\s\S{1,4})?|(?i:[-+−]?inf(?:inity)?)"
)


def choose_inputs(
    data: DataTable, target: str, wanted: Sequence[str] | str | None, text_too: bool = False
) -> list[str]:
    """The wanted columns, or else every numeric one but the target and an unnamed index."""
    if wanted is None:
        others = (name for name in data.table.column_names if name not in (target, ""))
        inputs = [name for name in others if text_too or is_numeric(data.table[name])]
    else:
        names = [name.strip() for name in wanted.split(",")] if isinstance(wanted, str) else wanted
        inputs = list(dict.fromkeys(names))
    if target in inputs:
        raise DataError(f"The target {target!r} cannot be one of the inputs too. Leave it out.")
    if not inputs:
        raise DataError(f"{data.source} has no numeric column to predict {target!r} from. Add one.")
    return inputs


def column_named(data: DataTable, name: str) -> pa.ChunkedArray:
    """The column, or an error that suggests another name."""
    names = data.table.column_names
    if name not in names:
        alike = [each for each in names if each.casefold() == name.casefold()]
        fix = f" Did you mean {alike[0]!r}?" if alike else suggestion(name, names)
        raise DataError(f"{data.source} has no column {name!r}.{fix}")
    return data.table[name]


def numbers(
    data: DataTable,
    name: str,
    largest: float = LARGEST,
    percentages: bool = False,
    missing: Collection[str] = (),
) -> Floats:
    """A column as float64, with NaN for missing values and for the words in `missing`.

    With `percentages`, 12% is 0.12, as in a spreadsheet.
    """
    column = column_named(data, name)
    if _is_number_type(column.type):
        values = column_values(column.cast(pa.float64(), safe=False))
    else:
        values = _parsed(data, name, percentages, missing)
    if (huge := np.abs(values) > largest).any():
        raise DataError(
            f"{data.place(int(huge.argmax()), name)}: {values[huge][0]:g} is beyond "
            f"±{largest:.2g}. Rescale the column, or leave the cell empty."
        )
    return values


def stray_words(data: DataTable) -> Iterator[str]:
    """A warning for each column of a file that stays text, though most of it is numbers."""
    for name in data.table.column_names if data.file.lines else ():
        if pa.types.is_string(data.table[name].type) and is_numeric(data.table[name]):
            try:
                numbers(data, name, largest=np.inf)
            except DataError as error:
                yield f"{error} Until then, the whole column is text."


def texts(data: DataTable, name: str) -> list[str]:
    """A column as it is written, so that 007 stays 007, with "" where it is empty."""
    read, written = cell_texts(data.table[name]), data.file.written
    if written is None:
        return read
    return [cell and text for cell, text in zip(read, cell_texts(written[name]), strict=True)]


def complete_rows(columns: Mapping[str, Floats]) -> NDArray[np.bool_]:
    """Which rows have no missing value."""
    return ~np.asarray(np.isnan(list(columns.values())).any(axis=0))


def _parsed(data: DataTable, name: str, percentages: bool, missing: Collection[str]) -> Floats:
    column = cell_texts(data.table[name])
    bare = {text: text.removesuffix("%") if percentages else text for text in column}
    proven, values = cells.decimal_marks(bare.values()), {}
    for text, digits in bare.items():
        if cells.is_missing(text) or cells.is_dash(text) or text.casefold() in missing:
            values[text] = np.nan
        elif number := cells.read_number(digits, proven, data.file.decimal_marks):
            values[text] = float(number) / (1 if digits == text else 100)
        else:
            row, problem = column.index(text), cells.problem_with(digits)
            if row == 0 and data.file.lines and not re.search(r"\d", text):
                problem += " If the row holds units, put each in brackets."
            raise DataError(f"{data.place(row, name)}: {problem}")
    return np.array([values[text] for text in column])


def cell_texts(column: pa.ChunkedArray) -> list[str]:
    """Each cell as text, without spaces around it, and "" where it is null."""
    found = ("" if cell is None else str(cell) for cell in column.to_pylist())
    return [unicodedata.normalize("NFC", cell).strip() for cell in found]


def _is_number_type(kind: pa.DataType) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal
    return any(test(kind) for test in tests)


def is_numeric(column: pa.ChunkedArray, sparse_too: bool = False) -> bool:
    """Text that is mostly numbers counts, so that a stray word is refused and loses no column.

    With `sparse_too`, marks such as ? and dashes do not count against the numbers.
    """
    if _is_number_type(column.type):
        return not np.isnan(column_values(column.cast(pa.float64(), safe=False))).all()
    surplus = 0
    for text, count in Counter(cell_texts(column)).items():
        marked = sparse_too and (cells.is_missing(text) or cells.is_dash(text))
        if not marked and text.lower() not in cells.STANDARD_MISSING:
            surplus += count if cells.is_number(text) or _LIKE_A_NUMBER.fullmatch(text) else -count
    return surplus > 0
