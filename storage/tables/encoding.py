"""Text columns and empty cells as numeric inputs, by rules that only the training rows set."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, FiniteFloat

from ...runtime.errors import DataError
from ...runtime.wording import counted, printable, quoted, some_of
from ..arrays import Floats, arrow_column
from . import cells
from .columns import LARGEST, cell_texts, column_named, is_numeric, numbers
from .data_table import DataTable

Rows = NDArray[np.int64]
Mask = NDArray[np.bool_]

_MOST_LEVELS = 20
_LEAST_SHARE = 0.01  # of the training rows, and at least two, for a level or a gap to get an input
_LONGEST_LABEL = 40
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_OR_TIME = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d\d?\1 ?\d{{2,4}}|\d{{4}}([-/.])\d\d?\2\d|(?:19|20)\d\d-[01]\d$"
    rf"|\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?$|(?:\w+, )?\d\d?\.?[- ]{_MONTH}[- ,]+\d\d"
    rf"|(?:\w+, )?{_MONTH} \d\d?,? \d{{4}}",
    re.IGNORECASE,
)


class Column(BaseModel):
    """How one column becomes inputs. A numeric one has a `median`, and is an input itself.

    `levels` maps a text to its 0/1 input, or to None if it has none. "" is an empty cell, in a
    numeric column too. `other` is the input of rare texts, and so of unseen ones.
    """

    name: str
    median: FiniteFloat | None = None
    levels: dict[str, str | None] = {}
    other: str | None = None

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs that it becomes."""
        own = [] if self.median is None else [self.name]
        return own + list(dict.fromkeys(filter(None, [*self.levels.values(), self.other])))


@dataclass(frozen=True)
class Encoded:
    """Inputs by name, and by column the rows whose cell was empty or held an unseen text."""

    values: dict[str, Floats] = field(default_factory=dict)
    filled: dict[str, Mask] = field(default_factory=dict)
    unseen: dict[str, Mask] = field(default_factory=dict)

    def counts(self, rows: Rows | slice = slice(None)) -> dict[str, dict[str, int]]:
        """How many of these rows' cells were filled or unseen, by column. Zeros are left out."""
        found = {
            key: {name: count for name, mask in masks.items() if (count := int(mask[rows].sum()))}
            for key, masks in (("filled_cells", self.filled), ("unseen_cells", self.unseen))
        }
        return {key: counts for key, counts in found.items() if counts}

    def notes(self) -> list[str]:
        """Those counts as sentences."""
        return list(cell_notes(self.counts()))


class Encoding(BaseModel):
    """Makes numeric inputs of columns. `left_out` gives the reason for each that makes none."""

    columns: list[Column]
    left_out: dict[str, str] = {}

    @classmethod
    def fit(
        cls,
        data: DataTable,
        names: Sequence[str],
        rows: Rows | None = None,
        largest: float = LARGEST,
    ) -> Self:
        """Learn the medians and levels of these columns from the training `rows`, or from all."""
        rows = np.arange(data.table.num_rows) if rows is None else rows
        least, taken = max(2, math.ceil(_LEAST_SHARE * len(rows))), {*data.table.column_names}
        columns, left_out = [], {}
        for name in names:
            seen = column_named(data, name).take(arrow_column(rows))
            if pa.types.is_temporal(seen.type):
                found = "dates or times"
            elif pa.types.is_nested(seen.type):
                found = "lists or records"
            elif not pa.types.is_dictionary(seen.type) and is_numeric(seen, sparse_too=True):
                found = _numeric(name, numbers(data, name, largest)[rows], least, taken)
            else:
                found = _categorical(name, Counter(_levels(seen)), least, taken)
            if isinstance(found, str):
                left_out[name] = found
            else:
                columns.append(found)
        encoding = cls(columns=columns, left_out=left_out)
        if not columns:
            raise DataError(
                f"{data.source} has no column that can be an input: {encoding.reasons()}. Add one "
                "of numbers or of categories."
            )
        return encoding

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs, such as `area`, `area=(missing)` and `city=Paris`."""
        return [name for column in self.columns for name in column.inputs]

    def reasons(self) -> str:
        """The columns that are left out, each with its reason."""
        return ", ".join(f"{name!r} ({reason})" for name, reason in self.left_out.items())

    def apply(
        self, data: DataTable, needed: Collection[str] | None = None, largest: float = LARGEST
    ) -> Encoded:
        """The inputs on all rows, without NaN. Only the columns behind `needed` ones are read."""
        encoded = Encoded()
        for column in self.columns:
            if needed is not None and not any(name in needed for name in column.inputs):
                continue
            if column.median is None:
                _encode_texts(column, _levels(column_named(data, column.name)), encoded)
                continue
            values = numbers(data, column.name, largest)
            encoded.filled[column.name] = empty = np.isnan(values)
            encoded.values[column.name] = np.where(empty, column.median, values)
            encoded.values.update({name: empty.astype(np.float64) for name in column.inputs[1:]})
        return encoded


def cell_notes(counts: dict[str, dict[str, int]], where: str = "") -> Iterator[str]:
    """Sentences about the result of `Encoded.counts`. `where` is such as " in test"."""
    for key, what in (
        ("filled_cells", "Empty cells{} that took the training median"),
        ("unseen_cells", "Cells{} with a text that training never saw, taken as a rare one"),
    ):
        if by_column := counts.get(key):
            parts = [f"{count:,} in {quoted(name)}" for name, count in by_column.items()]
            yield f"{what.format(where)}: {some_of(parts)}."


def _numeric(name: str, values: Floats, least: int, taken: set[str]) -> Column | str:
    known = np.sort(values[~np.isnan(values)])
    if not len(known):
        return "empty"
    median = float(known[(len(known) - 1) // 2] / 2 + known[len(known) // 2] / 2)
    marked = len(values) - len(known) >= least
    return Column(name=name, median=median, levels={"": _input(name, "", taken)} if marked else {})


def _categorical(name: str, counts: Counter[str], least: int, taken: set[str]) -> Column | str:
    written = {text: count for text, count in counts.items() if text}
    total = sum(written.values())
    if not written:
        return "empty"
    if len(counts) == 1:
        return "one value"
    if 2 * sum(count for text, count in written.items() if _DATE_OR_TIME.match(text)) > total:
        return "dates or times"
    ranked = sorted(counts, key=lambda text: (-counts[text], text))
    common = [text for text in ranked[:_MOST_LEVELS] if counts[text] >= least]
    if not any(common) or len(written) > max(2, total / 2):
        return f"{counted(len(written), 'different text')}, as of IDs or free text"
    if len(counts) == 2:  # one input tells them apart, and an unseen text counts as the commoner
        return Column(
            name=name, levels={ranked[0]: None, ranked[1]: _input(name, ranked[1], taken)}
        )
    levels: dict[str, str | None] = {text: _input(name, text, taken) for text in sorted(common)}
    alike = {_loosely(text): levels[text] for text in reversed(common)}
    levels |= {text: alike.get(_loosely(text)) for text in ranked[len(common) :]}
    rare = [text for text, own in levels.items() if own is None]
    other = _input(name, "(other)", taken) if sum(counts[text] for text in rare) >= least else None
    return Column(name=name, levels=levels | dict.fromkeys(rare, other), other=other)


def _input(column: str, text: str, taken: set[str]) -> str:
    """A name that no column or other input has. It is added to `taken`."""
    label = printable(text) if text else "(missing)"
    name = f"{column}={label if len(label) <= _LONGEST_LABEL else label[:_LONGEST_LABEL] + '…'}"
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def _encode_texts(column: Column, texts: list[str], encoded: Encoded) -> None:
    alike = {_loosely(text): text for text in reversed(column.levels)}
    positions = {text: k for k, text in enumerate(dict.fromkeys(texts))}
    codes = np.array([positions[text] for text in texts], np.int64)
    known = [text if text in column.levels else alike.get(_loosely(text)) for text in positions]
    inputs = [column.other if text is None else column.levels[text] for text in known]
    encoded.unseen[column.name] = np.array([text is None for text in known], np.bool_)[codes]
    for name in column.inputs:
        encoded.values[name] = np.array([each == name for each in inputs], np.float64)[codes]


def _levels(column: pa.ChunkedArray) -> list[str]:
    return ["" if text.lower() in cells.STANDARD_MISSING else text for text in cell_texts(column)]


def _loosely(text: str) -> str | float:
    """What stays of a text when another file has Paris for PARIS, or is read as 7 for 007."""
    number = cells.plain_number(text)
    return text.casefold() if number is None else float(number)
