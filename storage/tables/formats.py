"""Telling a file's format from its content, and opening its sheets."""

import os
import re
from pathlib import Path

from .sheet import Sheet
from .text_sheet import text_sheet
from .typed_sheets import excel_sheets, json_sheet, parquet_sheet
from .unpacking import Member


def name_of(path: str | os.PathLike[str]) -> str:
    """A file's name without its type and packing: `a` for `a.csv.gz`."""
    path = Path(path)
    packed = re.search(r"(?i)\.[a-z]{3,7}\.(gz|zip)$", path.name)
    return Path(path.stem).stem if packed else path.stem


def sheets_of(member: Member) -> list[Sheet]:
    """The sheets of a workbook, or the one sheet of any other file."""
    content = member.content
    if member.is_workbook or content.startswith(b"\xd0\xcf\x11\xe0"):
        return excel_sheets(member)
    if member.is_parquet:
        return [parquet_sheet(member)]
    is_json = content[:100].strip(b"\0 \t\r\n\xef\xbb\xbf\xff\xfe").startswith((b"[", b"{"))
    return [(is_json and json_sheet(member)) or text_sheet(member)]
