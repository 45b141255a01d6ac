"""Telling a text file's encoding from its bytes."""

import codecs
import re

SAMPLE_BYTES = 1 << 16
CODE_PAGES = ("cp1252", "cp932")

# UTF-32's little-endian byte-order mark starts with UTF-16's, so it comes first. Without a mark,
# the zero bytes in the first two characters show the encoding.
_STARTS = {
    "utf-32": b"|".join((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    "utf-16": b"|".join((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
    "utf-8-sig": codecs.BOM_UTF8,
    "utf-32-le": rb"[^\0]\0\0\0[^\0].\0\0",
    "utf-32-be": rb"\0\0\0[^\0]\0\0.[^\0]",
    "utf-16-le": rb"[^\0]\0[^\0]\0",
    "utf-16-be": rb"\0[^\0]\0[^\0]",
}


def encoding_of(content: bytes) -> str:
    """The codec's name. Legacy code pages cannot be told apart, so most are called cp1252."""
    for encoding, start in _STARTS.items():
        if re.match(start, content, re.DOTALL):
            return encoding
    sample = content[:SAMPLE_BYTES]
    if sample.count(0) > len(sample) // 3:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError:
        japanese = re.search("年|日付|気温|降水", sample.decode("cp932", "ignore"))
        return "cp932" if japanese else "cp1252"
    return "utf-8"
