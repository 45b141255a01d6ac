"""CSV in which a name cannot become a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from ....runtime.wording import one_line

# Some spreadsheets split at semicolons, so a cell may start after one too.
_FORMULA_START = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@＝＋－＠])')


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers in full, and an apostrophe before text that a spreadsheet would run."""
    out = io.StringIO()
    lines = (
        [_as_plain_text(c) if isinstance(c, str) else c for c in row] for row in (header, *rows)
    )
    csv.writer(out, lineterminator="\n").writerows(lines)
    return out.getvalue()


def _as_plain_text(text: str) -> str:
    return _FORMULA_START.sub("'", one_line(text))
