"""CSV in which a name cannot become a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

# With the signs that turn the direction of the text after them.
_UNSEEN = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
# Some spreadsheets split at semicolons, so a cell may start after one too.
_FORMULA_START = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@＝＋－＠])')


def visible(text: str) -> str:
    """The text with its control characters spelt out."""
    return _UNSEEN.sub(lambda match: ascii(match[0])[1:-1], text)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers in full, and an apostrophe before text that a spreadsheet would run."""
    out = io.StringIO()
    lines = ([_defused(c) if isinstance(c, str) else c for c in row] for row in (header, *rows))
    csv.writer(out, lineterminator="\n").writerows(lines)
    return out.getvalue()


def _defused(text: str) -> str:
    return _FORMULA_START.sub("'", visible(text).replace("\n", "\\n"))
