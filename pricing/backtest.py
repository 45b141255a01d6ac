"""The [backtest] table of a study: which contracts each test year has."""

import re
from calendar import monthrange
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, Self

from pydantic import Field

from ..runtime.errors import InputError
from ..runtime.options import file_keys
from ..weather import Period
from .contract import LISTED_MONTHS, Contract
from .terms import Terms, require_known

_A_LEAP_YEAR = 2000


class _Schedule(Terms):
    months: list[Annotated[int, Field(ge=1, le=12, strict=True)]] = Field(
        default=[], description="[11, 12, 1, 2, 3]"
    )
    periods: list[str] = Field(default=[], description='["11-01:03-31"]')
    lead_days: int = Field(default=0, ge=0, le=1000, description="60")
    paths: int = Field(default=10_000, ge=100, le=1_000_000, description="10000")


@dataclass(frozen=True)
class Backtest:
    """The same contracts every year, each valued `lead_days` + 1 days before it starts."""

    terms: dict[str, Any]
    seasons: list[tuple[str, str]]  # first and last day, as MM-DD
    lead_days: int
    paths: int

    @classmethod
    def of(cls, table: Mapping[str, Any]) -> Self:
        """Check the table. With neither months nor periods, every listed month is a contract."""
        known = {*Contract.model_fields, *_Schedule.model_fields} - {"period", "name"}
        require_known(table, known)
        terms = {k: v for k, v in table.items() if k not in _Schedule.model_fields}
        with file_keys(known):
            schedule = _Schedule(**{k: v for k, v in table.items() if k not in terms})
            listed = LISTED_MONTHS.get(str(terms.get("preset")), range(1, 13))
            months = schedule.months or (() if schedule.periods else listed)
            seasons = [(f"{month:02}-01", f"{month:02}-31") for month in months]
            seasons = list(dict.fromkeys([*seasons, *map(_season, schedule.periods)]))
            backtest = cls(terms, seasons, schedule.lead_days, schedule.paths)
            backtest.contracts(Period.parse(str(_A_LEAP_YEAR)))
        return backtest

    def contracts(self, test: Period) -> list[Contract]:
        """The contracts that start in a test period, in order."""
        periods = (
            Period(_day(year, first), _day(year + (last < first), last))
            for year in range(test.first.year, test.last.year + 1)
            for first, last in sorted(self.seasons)
        )
        inside = (each for each in periods if test.first <= each.first <= test.last)
        return [Contract(**self.terms, period=period) for period in inside]

    def as_of(self, first: date) -> date:
        """The valuation date of a period that starts on this day."""
        return first - timedelta(1 + self.lead_days)


def _season(text: str) -> tuple[str, str]:
    match = re.fullmatch(r"\s*(\d\d-\d\d)\s*:\s*(\d\d-\d\d)\s*", text)
    with suppress(ValueError):
        if match and all(date.fromisoformat(f"{_A_LEAP_YEAR}-{day}") for day in match.groups()):
            return match[1], match[2]
    raise InputError(f'periods has {text!r}. Write two days without years, as in "11-01:03-31".')


def _day(year: int, month_day: str) -> date:
    """That day, or its month's last where the month is shorter."""
    month, day = map(int, month_day.split("-"))
    return date(year, month, min(day, monthrange(year, month)[1]))
