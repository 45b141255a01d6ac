"""The options that settle what a station's file leaves open."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from ...runtime.errors import DataError
from ...runtime.options import listed, option
from ...runtime.wording import quoted
from ...storage.tables.cells import MissingMarks
from . import units as u

ROLES = ("date", "year", "month", "day", "prcp", "tmax", "tmin", "tavg", "station")
Words = str | Sequence[str] | None

_SYSTEMS = {
    "metric": (u.MM, u.CELSIUS),
    "tenths": (u.TENTH_MM, u.TENTH_CELSIUS),
    **dict.fromkeys(("standard", "imperial", "us"), (u.INCH, u.FAHRENHEIT)),
}
_ROLES = {"rain": "prcp", "precipitation": "prcp", "prcpmm": "prcp"}
_ROLES |= {f"{role}c": role for role in ("tmax", "tmin", "tavg")} | {role: role for role in ROLES}
_ORDERS = {"dayfirst": "dmy", "monthfirst": "mdy", "yearfirst": "ymd", "iso": "ymd"}


@dataclass(frozen=True)
class ReadOptions:
    """`date_order` is `dmy`, `mdy`, `ymd` or `excel`. `columns` has "" for an unused role."""

    units: tuple[u.Unit, ...] = ()
    date_order: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    missing: MissingMarks = field(default_factory=MissingMarks)

    @classmethod
    def of(
        cls,
        units: Words = None,
        date_format: str | None = None,
        column: Words | Mapping[str, str | int] = None,
        missing: Words | float | Sequence[float] = None,
    ) -> Self:
        """Check the options of `read_station`."""
        return cls(
            _units(listed(units)), _order(date_format), _columns(column), MissingMarks.of(missing)
        )

    def unit(self, kind: u.Kind) -> u.Unit | None:
        """The unit that was given for rain, or for temperature."""
        return next((unit for unit in self.units if unit.kind == kind), None)


def date_order(text: str) -> str | None:
    """The order in a pattern such as `%d/%m/%Y`, `MM-DD-YY` or `dmy`."""
    text = re.sub(r"%[aA]|[ T]*(?:%[HI]|(?i:hh)).*", "", text)
    letters = re.sub("[^a-z]", "", text.lower().replace("%b", "m").replace("%e", "d"))
    order = re.sub(r"(.)\1+", r"\1", letters)
    return order if order in ("dmy", "mdy", "ymd") else None


def _units(given: list[object]) -> tuple[u.Unit, ...]:
    found: dict[u.Kind, u.Unit] = {}
    for word in (word for each in given for word in str(each).split(",")):
        key = u.name_key(word)
        for unit in _SYSTEMS.get(key) or [u.unit_spelt(key)]:
            if unit is None:
                raise DataError(
                    f"{quoted(word)} is no unit. Give metric, standard or tenths; or mm, cm, in, "
                    "0.1mm or 0.01in for rain and C, F, K or 0.1C, as in "
                    f"{option('units', 'in,F')}."
                )
            if found.setdefault(unit.kind, unit) is not unit:
                raise DataError(f"{option('units')} has two units of {unit.kind}. Keep one.")
    return tuple(found.values())


def _order(text: str | None) -> str | None:
    if text is None:
        return None
    key = u.name_key(text)
    if order := ("excel" if key == "excel" else _ORDERS.get(key) or date_order(text)):
        return order
    raise DataError(
        f"{option('date_format', text)} gives no order of day, month and year. Write dmy, mdy or "
        "ymd, a pattern such as %d/%m/%Y, or excel for a spreadsheet's day numbers."
    )


def _columns(given: Words | Mapping[str, str | int]) -> tuple[tuple[str, str], ...]:
    if isinstance(given, Mapping):
        given = [f"{role}={name}" for role, name in given.items()]
    found: dict[str, str] = {}
    for pair in map(str, listed(given)):
        word, _, name = pair.partition("=")
        if not name.strip() or (role := _ROLES.get(u.name_key(word))) is None:
            raise DataError(
                f"{option('column', pair)} must be ROLE=NAME or ROLE=NUMBER, such as prcp=Rain "
                f"or date=1. The roles are {', '.join(ROLES)}."
            )
        name = "" if name.strip().lower() == "none" else name.strip()
        if found.setdefault(role, name) != name:
            raise DataError(f"{option('column')} names two columns for {role}. Keep one.")
    return tuple(found.items())
