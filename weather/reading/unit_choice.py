"""Choosing each column's unit, and checking that its values are possible in that unit."""

from collections.abc import Iterator

import numpy as np

from ...runtime.errors import DataError
from ...runtime.options import option
from ...runtime.wording import quoted
from .layout import header_place
from .measurements import Measurements
from .options import ReadOptions
from .providers.profile import System
from .units import CELSIUS, FAHRENHEIT, INCH, KINDS, Unit
from .vocabulary import stated_unit, stem_of

# The probability that this many distinct values all end in 0 is one in a hundred million.
_ENOUGH_VALUES = 8
_HOT_C = 48
_MISSING_MARKS = (-9999.9, -9999, -999.9, -999, -99.99, -99.9, -99, 999, 999.9, 9999, 9999.9, 99999)
_MISSING_IN_TENTHS = (-9999, -999, 9999, 99999)
_YEAR_DAYS = 365
_HOTTEST_C = {"tmax": 45, "tavg": 38, "tmin": 32}  # exceeded only in a desert's summer
_WETTEST_MM, _WET_MM = 27_000, 5_000  # a year


def choose_units(
    columns: list[Measurements], options: ReadOptions, notes: list[str], warnings: list[str]
) -> dict[str, Unit]:
    """A unit for each variable. One that a column states holds for others of its kind."""
    table = columns[0].cells.table
    profile, place = table.layout.profile, header_place(table.sheet, table.layout)
    units: dict[str, Unit] = {}
    for column in columns:
        stated, given = _stated(column), options.unit(KINDS[column.variable])
        if stated and given and stated is not given:
            raise DataError(
                f"{place}: the column {quoted(column.name)} is in {stated.name}, but "
                f"{option('units')} says {given.name}. Leave that out, or correct the name."
            )
        if stated:
            units[column.variable] = stated
    unstated = (column for column in columns if column.variable not in units)
    providers = [column for column in unstated if stem_of(profile, column.variable, column.name)]
    if providers and (system := _system(providers, options, notes, warnings)):
        units |= {column.variable: _unit(system, column) for column in providers}
    stated = set(units.values())
    for column in columns:
        kind = KINDS[column.variable]
        alike = [unit for unit in stated if unit.kind == kind and not profile.systems]
        unit = units.get(column.variable) or options.unit(kind)
        if unit is None and len(alike) == 1:
            unit = alike[0]
        if unit is None:
            raise DataError(
                f"{place}: nothing settles the unit of the column {quoted(column.name)}. Give "
                f"{option('units', 'metric')} for mm and °C, standard for inches and °F, tenths "
                "for 0.1 mm and 0.1 °C, or single units such as in,C."
            )
        units[column.variable] = unit
    return units


def _stated(column: Measurements) -> Unit | None:
    cells = column.cells
    named = stated_unit(cells.table.layout.profile, column.variable, column.name)
    if named and column.unit_in_cells not in (None, named):
        problem = f"the cells have another unit than {named.name}. Correct the column's name."
        raise cells.table.error(cells.rows[0], problem, cells.role)
    return named or column.unit_in_cells


def _unit(system: System, column: Measurements) -> Unit:
    return system.rain if column.variable == "prcp" else system.temperature


def _system(
    columns: list[Measurements], options: ReadOptions, notes: list[str], warnings: list[str]
) -> System | None:
    table = columns[0].cells.table
    profile = table.layout.profile
    fitting = [each for each in profile.systems if all(_decimals_fit(each, c) for c in columns)]
    if len(profile.systems) > 1:
        fitting = [each for each in fitting if all(_possible(each, c) for c in columns)]
    # No program that saves a file again gives rain two decimals and temperature none.
    if {(c.variable == "prcp", *c.decimals) for c in columns} == {(True, 2), (False, 0)}:
        fitting = [each for each in fitting if each.rain is INCH] or fitting
    agreeing = [
        system
        for system in fitting
        if all(options.unit(KINDS[c.variable]) in (None, _unit(system, c)) for c in columns)
    ]
    if fitting and not agreeing:
        raise DataError(
            f"{header_place(table.sheet, table.layout)}: this file of {profile.name} is in "
            f"{' or in '.join(map(str, fitting))}, which {option('units')} contradicts. Leave that "
            "out, or if you have converted the values, put their units in the columns' names."
        )
    if len(agreeing) == 1:
        if len(profile.systems) > 1 and not options.units:
            text = f"The decimals and the range of the values fit only {agreeing[0]}."
            if _could_be_whole_celsius(agreeing[0], columns):
                warnings.append(f"{text} If they are whole °C, put that in the columns' names.")
            else:
                notes.append(text)
        return agreeing[0]
    if (default := profile.default) in agreeing and default is not None:
        celsius = [default.temperature.standard(c.values) for c in columns if c.variable != "prcp"]
        if not any((values > _HOT_C).any() for values in celsius):
            warnings.append(f"Units are taken as {default}, the default; see {option('units')}.")
            return default
    return None


def _could_be_whole_celsius(system: System, columns: list[Measurements]) -> bool:
    """With no rain to go by, a spreadsheet's 12 may have been the provider's 12.0."""
    return system.temperature is FAHRENHEIT and all(
        c.variable != "prcp" and np.nanmax(c.values) <= _HOT_C for c in columns
    )


def _decimals_fit(system: System, column: Measurements) -> bool:
    """Whether the decimals fit the units. Trailing zeros do not count: saving changes them."""
    is_rain = column.variable == "prcp"
    fewest, most = system.rain_decimals if is_rain else system.temperature_decimals
    numbers = np.unique(column.values[np.isfinite(column.values)])
    if not np.allclose(numbers.round(min(most, 9)), numbers, rtol=0, atol=1e-6):
        return False
    if not fewest or len(numbers) <= _ENOUGH_VALUES:
        return True
    # Some stations read whole degrees, and the provider then writes 12.0.
    spelt = not is_rain and any(column.decimals)
    return spelt or not np.allclose(numbers.round(fewest - 1), numbers, rtol=0, atol=1e-6)


def _possible(system: System, column: Measurements) -> bool:
    """One bad value is an error to show, and no reason to take another unit."""
    impossible = _unit(system, column).impossible(column.values)
    return impossible.sum() * 20 <= np.isfinite(column.values).sum()


def require_possible(column: Measurements, unit: Unit) -> None:
    """Refuse marks for missing values, and what no station has ever seen."""
    values, refuse = column.values, column.cells.refuse
    marked = np.isin(values, _MISSING_IN_TENTHS if unit.steps >= 10 else _MISSING_MARKS)
    refuse(marked, lambda cell: _may_be_missing(cell, "looks like a mark for a missing value"))
    if unit.steps >= 10 and 3 in column.decimals:
        refuse(
            np.nan_to_num(values, posinf=0, neginf=0) % 1 != 0,
            lambda cell: f"{quoted(cell)} is no whole number of {unit.name}. Drop thousands marks.",
        )
    if unit.kind == "rain":
        refuse(values < 0, lambda cell: _may_be_missing(cell, "is negative, which rain cannot be"))
    what = "more than any day's rain" if unit.kind == "rain" else "beyond any air temperature"
    impossible = unit.impossible(values)
    if unit.kind == "rain" and _yearly_mm(column, unit) > _WETTEST_MM and not impossible.any():
        impossible, what = values == np.nanmax(values), "with the rest more than any year's rain"
    fix = f"Correct the value, or the unit in the column's name or in {option('units')}."
    refuse(impossible, lambda cell: f"{quoted(cell)} {unit.name} is {what} on record. {fix}")


def _may_be_missing(cell: str, fault: str) -> str:
    fix = f"Correct it, or if the value is missing, give {option('missing', cell)}."
    return f"{quoted(cell)} {fault}. {fix}"


def unit_warnings(column: Measurements, unit: Unit) -> Iterator[str]:
    """Warnings for values that are possible, but suggest a wrong unit or omitted dry days."""
    values = unit.standard(column.values[np.isfinite(column.values)])
    start = f"{column.name} is read in {unit.name}, but"
    if unit is CELSIUS and (median := np.median(values)) > _HOTTEST_C[column.variable]:
        yield f"{start} then a typical day has {median:.0f} °C. Is it in °F?"
    if len(values) < _YEAR_DAYS:
        return
    if unit is FAHRENHEIT and values.max() < 10:
        yield f"{start} then it is never above {values.max():.0f} °C. Is it in °C?"
    if unit.kind != "rain":
        return
    if (yearly := _yearly_mm(column, unit)) > _WET_MM:
        yield f"{start} then it rains {yearly:,.0f} mm a year, which few places see."
    if (values > 0).mean() > 0.05 and values.max() < 8:
        yield f"{start} then no day has more than {values.max():g} mm. Is it in inches?"
    if values.min() > 0:
        yield f"{column.name} has no dry day. A day with no value counts as missing, never as dry."


def _yearly_mm(column: Measurements, unit: Unit) -> float:
    known = column.values[np.isfinite(column.values)]
    return float(unit.standard(known).mean()) * _YEAR_DAYS if len(known) >= _YEAR_DAYS else 0.0
