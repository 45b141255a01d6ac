"""Text for a terminal."""

from collections.abc import Sequence

from ...runtime.wording import duration as duration
from ...runtime.wording import escaped, one_line


def aligned(rows: Sequence[Sequence[str]], left: int | Sequence[bool] = 1) -> list[str]:
    """Rows as lines of columns, which are flush right unless `left` says otherwise.

    `left` is the number of leading columns that are flush left, or a flag for each column.
    """
    from tabulate import tabulate

    if not rows:
        return []
    flags = [k < left for k in range(len(rows[0]))] if isinstance(left, int) else left
    return tabulate(
        [[one_line(cell) for cell in row] for row in rows],
        tablefmt="plain",
        colalign=["left" if flag else "right" for flag in flags],
        disable_numparse=True,
        preserve_whitespace=True,
    ).split("\n")


def formatted(value: float | None, style: str, suffix: str = "") -> str:
    """A number in a format, or a dash if it is unknown."""
    return "-" if value is None else format(value, style) + suffix


def show(lines: Sequence[str]) -> None:
    """Print results."""
    print(escaped("\n".join(lines)))
