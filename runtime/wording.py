"""Pieces of messages. Users' text in them cannot steer a terminal or reorder other text."""

import re
from collections.abc import Sequence

# Control characters but the line feed, lone surrogates, and marks that change the text's direction.
_INVISIBLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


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


def duration(seconds: float) -> str:
    """A length of time, rounded to two or three digits."""
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def escaped(text: str) -> str:
    """The text with its control characters written as Python's escapes. Line feeds stay."""
    return _INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    """The text with its line feeds escaped too."""
    return escaped(text).replace("\n", "\\n")
