"""Text in any usual encoding, cut at any usual separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, pairwise

from ...runtime.errors import DataError
from .sheet import NoDailyTable, Row, Sheet
from .unpacking import Member

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_NAMES = {"utf-8-sig": "UTF-8", "cp932": "Shift JIS", "cp1252": "a legacy code page"}
_SAMPLE = 1 << 16
_LONG_LINE = 100_000
_LINE_END = re.compile(rb"[\r\n]")
_RULER = re.compile(r"-{3,}(?: +-{3,})+\s*")


def encoding_of(content: bytes) -> str:
    """Digits are the same in all legacy code pages, so one stands for those that are not told."""
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    sample = content[:_SAMPLE]
    if sample.count(0) > len(sample) // 3:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError:
        return (
            "cp932"
            if re.search("年|日付|気温|降水", sample.decode("cp932", "ignore"))
            else "cp1252"
        )
    return "utf-8"


def text_sheet(member: Member) -> Sheet:
    """The text is decoded as it is read, so no copy of the whole is made."""
    encoding = encoding_of(member.content)
    sample = member.content[:_SAMPLE].decode(encoding, "replace")
    if "\0" in sample or len(re.findall("[\x01-\x08\x0e-\x19]", sample)) > len(sample) // 100:
        raise NoDailyTable(
            f"{member.source} is not text, Excel, Parquet, gzip or zip. Save it as CSV."
        )
    if re.match(r"\s*<(?:!doctype|html|\?xml)", sample, re.IGNORECASE):
        raise NoDailyTable(
            f"{member.source} is a web page or XML. Download the data itself, or save it as CSV."
        )
    pieces = range(_LONG_LINE, len(member.content), _LONG_LINE)
    if not all(_LINE_END.search(member.content, end - _LONG_LINE, end) for end in pieces):
        raise NoDailyTable(
            f"{member.source} has a line of over {_LONG_LINE:,} bytes. Give one row a day."
        )
    marks = sorted((mark for mark in ",;\t|" if mark in sample), key=sample.count, reverse=True)
    splitters = [partial(_separated, member, encoding, mark) for mark in marks]
    splitters += [partial(_aligned, member, encoding), partial(_whole, member, encoding)]
    form = f"text in {_NAMES.get(encoding, encoding.upper())}"
    return Sheet(member.source, ", ".join((*member.packing, form)), splitters)


def _lines(member: Member, encoding: str, first: int) -> Iterator[str]:
    # A replaced byte in a date or a number is refused later, with its line.
    text = io.TextIOWrapper(io.BytesIO(member.content), encoding, "replace", newline="")
    return islice(text, max(first - 1, 0), None)


def _separated(member: Member, encoding: str, mark: str, first: int) -> Iterator[Row]:
    lines = _lines(member, encoding, first)
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=first > 0)
    line = start = max(first, 1)
    try:
        for row in reader:
            yield line, row
            line = start + reader.line_num
    except csv.Error as error:
        if first:
            raise DataError(
                f"{member.source}, line {line}: not valid CSV ({error}). Look for a stray "
                "quotation mark."
            ) from None


def _aligned(member: Member, encoding: str, first: int) -> Iterator[Row]:
    """Columns apart by spaces. A ruler of dashes, if there is one, shows where each starts."""
    ruler = next(filter(_RULER.fullmatch, islice(_lines(member, encoding, 0), 50)), "")
    spans = list(pairwise([*(dashes.start() for dashes in re.finditer("-+", ruler)), None]))
    for line, text in enumerate(_lines(member, encoding, first), max(first, 1)):
        if text != ruler:
            yield line, [text[a:b].strip() for a, b in spans] or text.lstrip("# ").split()


def _whole(member: Member, encoding: str, first: int) -> Iterator[Row]:
    for line, text in enumerate(_lines(member, encoding, first), max(first, 1)):
        yield line, [text.rstrip("\r\n")]
