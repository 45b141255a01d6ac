"""A comparison's tables as text, CSV and LaTeX. In each of them a name stays text."""

import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

from ...results.report.html import spreadsheet
from ...runtime.wording import one_line
from ...studies import Comparison
from .compare_tables import Column, OutputTable, label
from .terminal import aligned

_Markup = Callable[[str], str]
_MAX_ROWS = 60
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


def text_lines(found: Comparison, tables: list[OutputTable], whole: bool) -> list[str]:
    """Warnings, the tables, and notes. Unless `whole`, a long table is cut short."""
    blocks = [[line for each in found.warnings for line in _wrapped(f"Warning: {each}")]]
    for table in tables:
        header, *rows = _cells(found, table, str, str, lambda cell: f"*{cell}")
        shown = rows if whole or table.name == "ranks" else rows[:_MAX_ROWS]
        lines = aligned([header, *shown], [not column.style for column in _shown(table).values()])
        if len(shown) < len(rows):
            lines.append(f"and {len(rows) - len(shown):,} more rows: see --table {table.name}")
        if table.marked:
            lines.append(f"* {one_line(table.legend)}")
        blocks += [_wrapped(table.caption), lines]
    blocks.append([line for note in found.notes for line in _wrapped(note)])
    return [line for block in blocks if block for line in ("", *block)][1:]


def csv_text(table: OutputTable) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return spreadsheet.csv_text([column.key for column in table.columns], table.rows)


def latex_lines(found: Comparison, tables: list[OutputTable]) -> list[str]:
    """A `table` environment for each, which needs no package. The first caption has the caveats."""
    lines: list[str] = []
    for table in tables:
        header, *rows = _cells(found, table, _latex, _latex_number, lambda c: rf"\textbf{{{c}}}")
        caption = [table.caption, f"Bold: {table.legend}."] if table.marked else [table.caption]
        caption += [] if lines else [*found.warnings, *found.notes]
        kinds = "".join(
            "r" if column.style else "p{5cm}" if column.key == "error" else "l"
            for column in _shown(table).values()
        )
        lines += [
            *("", r"\begin{table}", r"\centering", rf"\caption{{{_latex(' '.join(caption))}}}"),
            *(rf"\begin{{tabular}}{{{kinds}}}", r"\hline", " & ".join(header) + r" \\", r"\hline"),
            *(" & ".join(row) + r" \\" for row in rows),
            *(r"\hline", r"\end{tabular}", r"\end{table}"),
        ]
    return lines[1:]


def _shown(table: OutputTable) -> dict[int, Column]:
    """The columns for readers, by position: those with a title, unless they are wholly empty."""
    return {
        k: column
        for k, column in enumerate(table.columns)
        if column.title and (not table.rows or any(row[k] is not None for row in table.rows))
    }


def _cells(
    found: Comparison, table: OutputTable, text: _Markup, number: _Markup, highlight: _Markup
) -> Iterator[list[str]]:
    def cell(row: int, column: int, value: Any) -> str:
        if value is None:
            return "-"
        if isinstance(value, str):
            return text(label(found, value) if table.columns[column].key == "model" else value)
        shown = number(format(value, table.columns[column].style))
        shown = highlight(shown) if (row, column) in table.marked else shown
        error = table.standard_errors.get((row, column))
        return f"{shown} ({number(f'{error:.2g}')})" if error else shown

    columns = _shown(table)
    yield [text(str(column.title)) for column in columns.values()]
    for row, values in enumerate(table.rows):
        yield [cell(row, k, values[k]) for k in columns]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(one_line(text), _WIDTH, break_long_words=False, break_on_hyphens=False)


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in one_line(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _latex_number(text: str) -> str:
    digits, _, exponent = re.sub("^-", "$-$", text).partition("e")
    return rf"{digits}$\times 10^{{{int(exponent)}}}$" if exponent else digits
