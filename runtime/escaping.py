"""Showing users' text so that it cannot steer a terminal or reorder the text around it."""

import re

# Control characters but the line feed, lone surrogates, and marks that change the text's direction.
_INVISIBLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


def escaped(text: str) -> str:
    """The text with its control characters written as Python's escapes. Line feeds stay."""
    return _INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    """The text with its line feeds escaped too."""
    return escaped(text).replace("\n", "\\n")
