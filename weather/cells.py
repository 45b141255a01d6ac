"""What a date or a measurement may look like in a file, and which values are believable."""

import math
import re
from datetime import date

import numpy as np

from .arrays import Days

_YEARS = range(1700, 2201)
_YEAR_FIRST = re.compile(
    r"(\d{4})([-/.])(\d{1,2})\2(\d{1,2})(?:[T ]00:00(?::00(?:\.0+)?)?Z?)?", re.ASCII
)
_PLAIN_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_TIMED = re.compile(r"\d{4}-\d\d-\d\d[T ]\d")
# Stricter than float(), which also takes "inf", "1_000" and other scripts' digits.
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_COMMA_NUMBER = re.compile(r"[-+]?[\d.]+,[\d,.]+", re.ASCII)
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null"})
_SENTINELS = frozenset({-9999, -999.9, -999, -99.99, -99.9, -99, 999, 999.9, 9999, 9999.9})

# Just beyond the world records.
_MAX_RAIN_MM = 2000
_MIN_TEMPERATURE_C, _MAX_TEMPERATURE_C = -90, 60


class CellError(ValueError):
    """What is wrong with one cell, and the fix. The reader adds the place."""


def parse_plain_days(cells: list[str]) -> Days | None:
    """Read a column of good YYYY-MM-DD dates at once, or give None if any needs `parse_day`."""
    if not all(map(_PLAIN_DAY.fullmatch, cells)):
        return None
    if int(min(cells)[:4]) not in _YEARS or int(max(cells)[:4]) not in _YEARS:
        return None
    try:
        return np.array(cells, "datetime64[D]")
    except ValueError:
        return None


def parse_day(cell: str) -> date:
    """Read a date with the year first: no other order is free of doubt."""
    text = cell.strip()
    if not text:
        raise CellError("the date is empty. Add it, or delete the line if it is not data.")
    match = _YEAR_FIRST.fullmatch(text)
    if match is None:
        fault = "has a time of day" if _TIMED.match(text) else "is not a date with the year first"
        raise CellError(f"{quoted(text)} {fault}. Give one row a day, dated YYYY-MM-DD.")
    try:
        day = date(int(match[1]), int(match[3]), int(match[4]))
    except ValueError:
        raise CellError(f"the day {text} does not exist. Write dates as YYYY-MM-DD.") from None
    if day.year not in _YEARS:
        raise CellError(f"{text} is outside the years {_YEARS[0]} to {_YEARS[-1]}. Correct it.")
    return day


def parse_measurement(cell: str, variable: str) -> float:
    """Read rain in mm or a temperature in °C, or NaN for a missing one."""
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if text.lower() in _MISSING:
        return math.nan
    if _COMMA_NUMBER.fullmatch(text):
        raise CellError(
            f"{quoted(text)} has a comma. Write a decimal point and no thousands separator, "
            "as in 12.5."
        )
    if not _NUMBER.fullmatch(text):
        raise CellError(
            f"{quoted(text)} is not a number. Write a plain number such as 12.5, "
            "or leave the field empty where the value is missing."
        )
    value = float(text)
    if value in _SENTINELS:
        raise CellError(f"{text} looks like a mark for a missing value. Leave the field empty.")
    if variable == "prcp_mm":
        if value < 0:
            raise CellError(f"rain cannot be negative ({text}). Leave the field empty if unknown.")
        if value > _MAX_RAIN_MM:
            raise CellError(f"{text} mm is more than any day's rain on record. Check the unit.")
    elif not _MIN_TEMPERATURE_C <= value <= _MAX_TEMPERATURE_C:
        raise CellError(f"{text} is not an air temperature in °C. Convert °F or tenths to °C.")
    return value


def quoted(text: str) -> str:
    """File content for a message: escaped, and cut where it is long."""
    return repr(text if len(text) <= 60 else text[:60] + "…")
