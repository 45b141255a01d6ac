"""Values that their unit makes impossible, or only unlikely."""

from collections.abc import Iterator

import numpy as np

from ...runtime.options import option
from ...runtime.wording import quoted
from . import units as u
from .measurements import Measurements

_MARKS = (-9999.9, -9999, -999.9, -999, -99.99, -99.9, -99, 999, 999.9, 9999, 9999.9, 99999)
_TENTHS_MARKS = (-9999, -999, 9999, 99999)
_YEAR = 365
_HOTTEST_C = {"tmax": 45, "tavg": 38, "tmin": 32}  # exceeded only in a desert's summer
_WETTEST_MM, _WET_MM = 27_000, 5_000  # a year


def require_possible(column: Measurements, unit: u.Unit) -> None:
    """Refuse marks for missing values, and what no station has ever seen."""
    values = column.values
    column.cells.refuse(
        np.isin(values, _TENTHS_MARKS if unit.steps >= 10 else _MARKS),
        lambda cell: f"{quoted(cell)} looks like a mark for a missing value. {_if_missing(cell)}",
    )
    if unit.steps >= 10 and 3 in column.decimals:
        column.cells.refuse(
            np.nan_to_num(values, posinf=0, neginf=0) % 1 != 0,
            lambda cell: (
                f"{quoted(cell)} is no whole number of {unit.name}. Drop any thousands mark."
            ),
        )
    if unit.kind == "rain":
        column.cells.refuse(
            values < 0,
            lambda cell: f"rain cannot be negative ({quoted(cell)}). {_if_missing(cell)}",
        )
    what = "more than any day's rain" if unit.kind == "rain" else "beyond any air temperature"
    impossible = unit.impossible(values)
    if unit.kind == "rain" and _yearly_mm(column, unit) > _WETTEST_MM and not impossible.any():
        impossible, what = values == np.nanmax(values), "with the rest more than any year's rain"
    column.cells.refuse(
        impossible,
        lambda cell: (
            f"{quoted(cell)} {unit.name} is {what} on record. Correct the value, or the unit "
            f"in the column's name or in {option('units')}."
        ),
    )


def _if_missing(cell: str) -> str:
    return f"Correct it, or if the value is missing, give {option('missing', cell)}."


def unit_warnings(column: Measurements, unit: u.Unit) -> Iterator[str]:
    """Warnings for values that are possible, but suggest a wrong unit or omitted dry days."""
    values = unit.standard(column.values[np.isfinite(column.values)])
    start = f"{column.name} is read in {unit.name}, but"
    if unit is u.CELSIUS and (median := np.median(values)) > _HOTTEST_C[column.variable]:
        yield f"{start} then a typical day has {median:.0f} °C. Is it in °F?"
    if len(values) < _YEAR:
        return
    if unit is u.FAHRENHEIT and values.max() < 10:
        yield f"{start} then it is never above {values.max():.0f} °C. Is it in °C?"
    if unit.kind != "rain":
        return
    if (yearly := _yearly_mm(column, unit)) > _WET_MM:
        yield f"{start} then it rains {yearly:,.0f} mm a year, which few places see."
    if (values > 0).mean() > 0.05 and values.max() < 8:
        yield f"{start} then no day has more than {values.max():g} mm. Is it in inches?"
    if values.min() > 0:
        yield f"{column.name} has no dry day. A day with no value counts as missing, never as dry."


def _yearly_mm(column: Measurements, unit: u.Unit) -> float:
    known = column.values[np.isfinite(column.values)]
    return float(unit.standard(known).mean()) * _YEAR if len(known) >= _YEAR else 0.0
