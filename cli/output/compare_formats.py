"""A comparison's tables as text, CSV and LaTeX. In each of them a name stays text."""

import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from ...results.report.html import spreadsheet
from ...studies import Comparison
from .compare_sheets import Sheet
from .terminal import aligned, printable

_MOST_ROWS = 60
_WIDTH = 100
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "°": r"\textdegree{}",
    # At the start of a row, either would be taken for an argument of the \\ above.
    "[": "{[}",
    "*": "{*}",
}


def text_lines(found: Comparison, sheets: list[Sheet], whole: bool) -> list[str]:
    """Warnings, the tables, and notes. Unless `whole`, a long table is cut short."""
    blocks = [[line for each in found.warnings for line in _wrapped(f"Warning: {each}")]]
    for sheet in sheets:
        header, *rows = _cells(sheet, _one_line, str, lambda cell: f"*{cell}")
        shown = rows if whole or sheet.name == "ranks" else rows[:_MOST_ROWS]
        lines = _aligned(sheet, [header, *shown])
        if len(shown) < len(rows):
            lines.append(f"and {len(rows) - len(shown):,} more rows: see --table {sheet.name}")
        blocks += [_wrapped(sheet.caption), lines + [f"* {sheet.legend}"] * bool(sheet.marked)]
    blocks.append([line for note in found.notes for line in _wrapped(note)])
    return [line for block in blocks if block for line in ("", *block)][1:]


def csv_text(sheet: Sheet) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return spreadsheet.csv_text([column.key for column in sheet.columns], sheet.rows)


def latex_lines(found: Comparison, sheets: list[Sheet]) -> list[str]:
    """A `table` for each sheet, which needs no package. The first caption carries the caveats."""
    lines: list[str] = []
    for sheet in sheets:
        header, *rows = _cells(sheet, _latex, _latex_number, lambda cell: rf"\textbf{{{cell}}}")
        caption = [sheet.caption, *[f"Bold: {sheet.legend}."] * bool(sheet.marked)]
        caption += [] if lines else [*found.warnings, *found.notes]
        kinds = "".join(
            "r" if column.style else "p{5cm}" if column.key == "error" else "l"
            for column in (sheet.columns[k] for k in _shown(sheet))
        )
        lines += [
            *[""] * bool(lines),
            *(r"\begin{table}", r"\centering", rf"\caption{{{_latex(' '.join(caption))}}}"),
            *(rf"\begin{{tabular}}{{{kinds}}}", r"\hline", " & ".join(header) + r" \\", r"\hline"),
            *(" & ".join(row) + r" \\" for row in rows),
            *(r"\hline", r"\end{tabular}", r"\end{table}"),
        ]
    return lines


def _shown(sheet: Sheet) -> list[int]:
    """The columns for readers: those with a title, unless they are wholly empty."""
    return [
        k
        for k, column in enumerate(sheet.columns)
        if column.title and (not sheet.rows or any(row[k] is not None for row in sheet.rows))
    ]


def _cells(
    sheet: Sheet,
    text: Callable[[str], str],
    number: Callable[[str], str],
    stress: Callable[[str], str],
) -> Iterator[list[str]]:
    def cell(row: int, column: int, value: Any) -> str:
        if value is None or isinstance(value, str):
            return text("-" if value is None else value)
        shown = number(format(value, sheet.columns[column].style))
        shown = stress(shown) if (row, column) in sheet.marked else shown
        spread = sheet.spreads.get((row, column))
        return f"{shown} ({number(f'{spread:.2g}')})" if spread else shown

    shown = _shown(sheet)
    yield [text(str(sheet.columns[k].title)) for k in shown]
    for row, values in enumerate(sheet.rows):
        yield [cell(row, k, values[k]) for k in shown]


def _aligned(sheet: Sheet, rows: list[list[str]]) -> list[str]:
    """Text is flush left. A cause of failure comes last, and may be of any length."""
    columns = [sheet.columns[k] for k in _shown(sheet)]
    left = next((k for k, column in enumerate(columns) if column.style), len(columns))
    if columns[-1].style or left == len(columns):
        return aligned(rows, left)
    lines = aligned([row[:-1] for row in rows], left)
    return [f"{line}  {row[-1]}" for line, row in zip(lines, rows, strict=True)]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(_one_line(text), _WIDTH, break_long_words=False, break_on_hyphens=False)


def _one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in _one_line(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _latex_number(text: str) -> str:
    digits, _, exponent = text.replace("-", "$-$", text.startswith("-")).partition("e")
    return rf"{digits}$\times 10^{{{int(exponent)}}}$" if exponent else digits
