"""Pieces of the reader's messages."""

from collections.abc import Sequence


def quoted(text: str) -> str:
    """File content for a message: escaped, and cut where it is long."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


def printable(text: str) -> str:
    """A name from a file, with spaces for line breaks and for what could steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def some_of(items: Sequence[object], most: int = 5) -> str:
    """The first few, and a count of the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def counted(number: int, thing: str) -> str:
    """Such as `1 day` or `1,200 days`."""
    return f"{number:,} {thing}{'s' * (number != 1)}"
