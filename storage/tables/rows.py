"""Telling a table's header and data from titles, comments, units, totals and footers.

Below the header, a row is skipped only if it cannot be data: it has the wrong number of cells, or
words where the other rows have numbers, or it is called a total and adds up.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ...runtime.errors import DataError
from ...runtime.wording import counted, quoted, some_of
from .cells import is_dash, is_missing, is_number, is_word, plain_number
from .sheet import DELIMITERS, EmptySheet, Row, Sheet, Splitter

SUMMARY = re.compile(
    r"\W*(?:grand |sub|monthly |annual )?(?:totals?|sum|summe|average|mean|normal)\b:?",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"\W*(?:grand )?(?:totals?|sum|summe)\s*:?\s*", re.IGNORECASE)
_UNIT = re.compile(
    r"\s*(?:[(\[].*[)\]]|(?i:units?|y+\W?m+\W?d+|[dm]+\W[dm]+\W?y+|deg\w* ?[CF]?|years?|days?)"
    r"|(?![-+<>.\d])\S*[°%/²³µ$€£]\S*(?: [CF])?|[mckMG]?(?:m[23]?|g|s|l|L|Wh?|Pa|J|V|Hz)"
    r"|hPa|in|ft|lbs?|min|h|t|[CFKN]|USD|EUR|GBP|ppm|mph)\s*"
)
_HEAD_LINES = 500  # some providers put 150 lines of legend above the header
_HEAD_CELLS = 20_000
_UNIT_ROWS = 2


@dataclass(frozen=True)
class Header:
    """A table's header, the lines of the titles above it, and the first rows below it."""

    delimiter: str
    line: int
    names: list[str]
    titles: list[int]
    sample: list[Row]


def first_rows(split: Splitter) -> Iterator[Row]:
    """The rows among which the header is sought, without blank ones."""
    return (row for row in islice(split(0), _HEAD_LINES) if not is_blank(row[1]))


def filled(cells: list[str]) -> int:
    """The number of cells that are not empty."""
    return sum(1 for cell in cells if cell.strip())


def is_blank(cells: list[str]) -> bool:
    """Whether the row has nothing to read."""
    return not "".join(cells).strip().strip("\x1a\ufeff")


def is_comment(text: str) -> bool:
    """Whether a line is a comment or a code fence, and no spreadsheet's error such as #N/A."""
    return text.startswith(("#", "```")) and not text.startswith(("##", "#N", "#V", "#R", "#DIV"))


def has_number(cells: list[str]) -> bool:
    """Whether any cell is a number."""
    return any(map(is_number, cells))


def skipped_warning(sheet: Sheet, lines: list[int], what: str) -> str:
    """The warning that names the lines that were not read as data."""
    return f"Skipped as {what}: {sheet.line} {some_of(lines)}."


def find_header(sheet: Sheet) -> Header:
    """The header, under the delimiter that gives the most numbers. By default, the first line."""
    if not (lines := _sample(sheet.splitters[""])):
        raise EmptySheet(f"{sheet.source} has no rows. Give a header line, and then the rows.")
    unquoted = re.sub('"[^"]*"', "", lines[0][1][0])
    first = max(DELIMITERS, key=unquoted.count)
    found: list[tuple[int, Header]] = []
    for delimiter in sorted(sheet.splitters, key=lambda each: each != first):
        if delimiter == " " and found:
            break
        rows = _sample(sheet.splitters[delimiter])
        if (at := _header_position(rows)) is not None:
            header = _header(delimiter, rows, at)
            whole = [cells for _, cells in header.sample if len(cells) == len(header.names)]
            if delimiter == first and at == 0 and len(whole) == len(header.sample):
                return header
            if delimiter != " " or len(whole) * 2 > len(header.sample):
                found.append((sum(sum(map(is_number, cells)) for cells in whole), header))
    if found:
        return max(found, key=lambda each: each[0])[1]
    delimiter = first if first in sheet.splitters else ""
    return _header(delimiter, _sample(sheet.splitters[delimiter]) or lines, 0)


def _sample(split: Splitter) -> list[Row]:
    rows, size = [], 0
    for line, cells in first_rows(split):
        if rows or not re.fullmatch(r"\ufeff*(?:sep=.?|[ ,;\t|]*)", "".join(cells)):
            rows.append((line, cells))
        if (size := size + len(cells)) > _HEAD_CELLS and len(rows) > 5:
            break
    return rows


def _header(delimiter: str, rows: list[Row], at: int) -> Header:
    return Header(delimiter, *rows[at], [line for line, _ in rows[:at]], rows[at + 1 :])


def _header_position(rows: list[Row]) -> int | None:
    """Which row names the columns of the numbers below it, if any does."""
    data = [cells for _, cells in rows[1:] if has_number(cells)]
    if not data:
        return None
    width, length = (_usual([*map(count, data)]) for count in (filled, len))
    fitting = []
    for at, (_, cells) in enumerate(rows[:-1]):
        if len(cells) < max(width, 2) or filled(cells) < width - 1 or filled(cells[length:]):
            continue
        # A title may happen to have as many cells as the table has columns.
        prose = is_comment(cells[0]) or ":" in cells[0] or len(cells[0].split()) > 3
        if prose or (cells[0].strip() and filled(cells) < width):
            fitting.append(at)
        elif at == 0 or _are_names(cells, rows[at + 1 :], after_a_header=bool(fitting)):
            return at
        else:
            break
    commented = [at for at in fitting if is_comment(rows[at][1][0])]
    fitting = [at for at in fitting if at == 0 or not has_number(rows[at][1])]
    return next((at for at in (*reversed(commented), *fitting) if at in fitting), None)


def _usual(counts: list[int]) -> int:
    """The count that accounts for the most cells."""
    return max(Counter(counts).items(), key=math.prod)[0]


def _are_names(cells: list[str], below: list[Row], after_a_header: bool) -> bool:
    """Whether a row below a title is a header. The test is stricter if that title could be one."""
    names = [cell.strip() for cell in cells if cell.strip()]
    numbers = [name for name in names if is_number(name)]
    if any(is_missing(name) or is_dash(name) for name in names):
        return False
    if after_a_header:
        digits = any(name[0].isdigit() for name in names)
        units = all(_UNIT.fullmatch(name) for name in names[1:])
        again = any(not {*row}.isdisjoint(names) for _, row in below if has_number(row))
        return not (numbers or digits or units or again) and len(set(names)) == len(names)
    years = all(re.fullmatch(r"(?:19|20)\d\d", each) for each in numbers)
    return not numbers or (years and len(numbers) > 1 and not is_number(cells[0]))


def may_be_no_data(cells: list[str]) -> bool:
    """A quick test of a table's first or last row, which spares most tables `data_rows`."""
    label = next((cell for cell in cells if cell.strip()), "")
    return not has_number(cells) or bool(SUMMARY.match(label))


def data_rows(
    sheet: Sheet, header: Header, rows: list[Row], skip_means: bool
) -> tuple[list[Row], list[str]]:
    """The rows that are data, and warnings about the others.

    A last row that is called a mean, and is one, is kept with a warning unless `skip_means`.
    """
    body, skipped, warnings = _Body(header), defaultdict(list), []
    asides = {line for line, cells in rows if body.is_aside(cells)}
    rows = [row for row in rows if row[0] not in asides]
    while len(rows) > 1 and len(skipped["units"]) < _UNIT_ROWS and body.is_units(rows[0][1]):
        skipped["units"].append(rows.pop(0)[0])
    while len(rows) > 1:
        if _ends_in_totals(sheet, rows, body.numeric, skip_means, warnings):
            skipped["totals"].append(rows.pop()[0])
        elif body.is_footer(rows[-1][1]):
            skipped["a footer"].append(rows.pop()[0])
        else:
            break
    for line, cells in rows:
        if not body.fits(cells):
            raise DataError(
                f"{sheet.place(line)}: this has {counted(len(cells), 'cell')}, and the header on "
                f"{sheet.line} {header.line} has {len(header.names)}. Give one cell a column, "
                "empty where missing, quote any decimal commas, and start a note with #."
            )
    skipped["a comment or a repeated header"] += asides
    warnings += (skipped_warning(sheet, sorted(at), what) for what, at in skipped.items() if at)
    return rows, warnings


def _ends_in_totals(
    sheet: Sheet, rows: list[Row], numeric: set[int], skip_means: bool, warnings: list[str]
) -> bool:
    line, cells = rows[-1]
    at, label = next((at, cell.strip()) for at, cell in enumerate(cells) if cell.strip())
    if not SUMMARY.fullmatch(label):
        return False
    above = [row for _, row in rows[:-1] if len(row) > at]
    if any(row[at].strip().casefold() == label.casefold() for row in above):
        return False  # the label is a category
    if at in numeric:
        return True
    above = [row for row in above if not SUMMARY.fullmatch(row[at].strip())]
    certain = all(row[at].strip()[:1].isdigit() for row in above) or _summarises(cells, above)
    if _TOTAL.fullmatch(label) and not certain:
        raise DataError(
            f"{sheet.place(line)}: {quoted(label)} looks like a row of totals, but does not add "
            "up. Delete it, or if it is data, give it another name."
        )
    if certain and not (skip_means or _TOTAL.fullmatch(label)):
        warnings.append(
            f"{quoted(label)} on {sheet.line} {line} is read as data, but looks like a summary of "
            "the rows above. If it is one, delete it."
        )
        return False
    return certain


class _Body:
    """Judges a row by the header, and by the columns that hold numbers in the first rows."""

    def __init__(self, header: Header) -> None:
        self._names = [name.strip() for name in header.names]
        self._named = max((at + 1 for at, name in enumerate(self._names) if name), default=0)
        rows = [cells for _, cells in header.sample if self.fits(cells) and has_number(cells)]
        rows = [row for row in rows if not (is_comment(row[0]) or SUMMARY.fullmatch(row[0]))]
        self._words = {cell for row in rows for cell in row if is_word(cell)}
        # A few words are allowed, because they may be a user's marks for missing values.
        self.numeric = {
            at
            for at, column in enumerate(zip(*rows, strict=False))
            if sum(map(is_number, column)) > 2 * sum(map(self._words.__contains__, column))
        }

    def fits(self, cells: list[str]) -> bool:
        return len(cells) >= self._named and not filled(cells[len(self._names) :])

    def is_aside(self, cells: list[str]) -> bool:
        """A comment, a ruler, or the header again, as in files that were joined."""
        if is_comment(cells[0]):
            ragged = not self.fits(cells) and (cells[0][:2] == "# " or not has_number(cells))
            misfit = 0 in self.numeric or self._has_only_words(cells)
            return ragged or (misfit and not cells[0][1:2].isdigit())  # #1 may be a name
        if self.numeric and re.fullmatch(r"(?:\s*:?-{3,}[:+]?\s*)++", "".join(cells)):
            return True
        same = [cell.strip().lstrip("\ufeff") for cell in cells] == self._names
        return same and self._has_only_words(cells)

    def is_units(self, cells: list[str]) -> bool:
        """Words above the numbers are units if they look so, or if the row has no name."""
        if not self._has_only_words(cells) or not self._words.isdisjoint(cells):
            return False
        unknown = {at for at, c in enumerate(cells) if is_word(c) and not _UNIT.fullmatch(c)}
        measured = any(re.match(r"\s*[-+<>~$€£(]*\s*\.?\d", cells[at]) for at in unknown)
        if measured or (unknown and self._named == 1):
            return False
        return unknown <= self.numeric or not unknown & self.numeric

    def is_footer(self, cells: list[str]) -> bool:
        labelled = bool(re.search(r"[^\W\d]:(?: |$)", cells[0]))
        if not self.fits(cells):
            prose = labelled or len(cells[0].split()) > 1 or 0 in self.numeric
            cut_off = has_number(cells) or re.fullmatch(r"\s*[-+.\d]\S*", cells[0])
            return labelled or (prose and not cut_off)
        prose = labelled or bool(re.match(r"\D\S*\s+\S", cells[0].strip()))
        return prose and self._named > 1 and self._has_only_words(cells)

    def _has_only_words(self, cells: list[str]) -> bool:
        """Whether the row has no number, and has a word in some column of numbers."""
        words = (at for at, cell in enumerate(cells) if is_word(cell))
        return not has_number(cells) and not self.numeric.isdisjoint(words)


def _summarises(cells: list[str], above: list[list[str]]) -> bool:
    """Whether most of the row's numbers are, as rounded, the sum or average of their column."""
    agreements = []
    for at, number in enumerate(map(plain_number, cells)):
        column = (plain_number(row[at]) for row in above if at < len(row))
        if number and (values := [float(each) for each in column if each]):
            rounding = 0.51 * 10.0 ** -len(number.partition(".")[2])
            figures = sum(values), sum(values) / len(values)
            agreements.append(
                any(math.isclose(float(number), x, rel_tol=1e-3, abs_tol=rounding) for x in figures)
            )
    return sum(agreements) * 2 >= len(agreements)
