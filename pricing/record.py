"""What a station's record says of a contract on a valuation date. No missing day counts as 0."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..runtime.errors import DataError
from ..weather import Days, Floats, Period, Station
from ..weather.gaps import name_gaps
from ..weather.period import years_before
from .contract import Contract

_USUAL_YEARS, _SHIFT_DAYS, _LEAST_YEARS = 30, 7, 3


@dataclass(frozen=True, eq=False)
class PastYears:
    """The total of some days in earlier years, and how many years `back` each one lies."""

    back: NDArray[np.int64]
    totals: Floats
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Standing:
    """A contract on the evening of `as_of`. `known` has no later day.

    `so_far` is the total of the period's days until then, and `rest` the days still to come.
    """

    contract: Contract
    as_of: date
    known: Station
    so_far: float
    rest: Period | None

    @classmethod
    def of(cls, contract: Contract, station: Station, as_of: date) -> Self:
        """Raises `DataError` if a day of the period up to `as_of` is missing."""
        period = contract.period
        known = station.before(min(as_of, period.last) + timedelta(1))
        if np.isnan(contract.observed(known, known.span.days())).all():
            column = "prcp_mm" if contract.index == "rain" else "tmax_c and tmin_c, or tavg_c"
            raise DataError(
                f"{station.source} has no values under {column} up to {known.span.last}. Use a "
                "file that has them."
            )
        days = period.days()[period.days() <= np.datetime64(as_of)]
        daily = contract.observed(known, days)
        if (missing := np.isnan(daily)).any():
            raise DataError(
                f"{station.source} lacks {name_gaps(days, missing)}, so the {contract.label} of "
                f"{period} up to {days[-1]} is not known. Fill those days in from the settlement "
                f"station, or value the contract before them: --as-of {days[missing][0] - 1}."
            )
        first = period.first + timedelta(len(days))
        rest = Period(first, period.last) if first <= period.last else None
        return cls(contract, as_of, known, float(daily.sum()), rest)

    def index(self, rest_totals: Floats | float) -> Floats:
        """The index, before rounding, for each total of the days to come."""
        return self.contract.of_total(self.so_far + np.asarray(rest_totals))

    def past_years(self, period: Period, years: int, least: int = _LEAST_YEARS) -> PastYears:
        """The period's dates in the last `years` that are over. One with a gap is left out."""
        back, totals, scaled = self._totals(period, years, np.zeros(1, np.int64))
        totals, starts = totals[:, 0], years_before(period.days()[:1], back)
        recorded = starts >= np.datetime64(self.known.span.first)
        usable, notes = ~np.isnan(totals), []
        if (gappy := recorded & ~usable).any():
            left_out = ", ".join(str(day.year) for day in sorted(starts[gappy].tolist()))
            notes.append(f"Left out for missing days: {left_out}.")
        if not recorded.all():
            notes.append(f"The record covers only {recorded.sum()} of the {years} years.")
        if usable.sum() < min(least, years):
            raise DataError(
                f"{self.known.source} has all the days of {period} in only {usable.sum()} of the "
                f"{years} years before, and {min(least, years)} are needed. "
                f"{' '.join(notes)} Raise --years, or use a longer record."
            )
        if (scaled[:, 0] & usable).any():
            notes.append("Years that differ by a 29 February are scaled to the contract's length.")
        return PastYears(back[usable], totals[usable], notes)

    def usual_totals(self, period: Period, count: int, rng: np.random.Generator) -> Floats:
        """Draws of a few days' total from the last 30 years, within a week of the same dates.

        Temperatures are first moved along their trend to the period's year.
        """
        shifts = np.arange(-_SHIFT_DAYS, _SHIFT_DAYS + 1)
        back, totals, _ = self._totals(period, _USUAL_YEARS, shifts)
        usable = ~np.isnan(totals)
        if usable.any(axis=1).sum() < _LEAST_YEARS:
            raise DataError(
                f"{self.known.source} has all the days of {period} in fewer than {_LEAST_YEARS} "
                f"of the {_USUAL_YEARS} years before. Use a longer record, or one with fewer gaps."
            )
        back, totals = np.broadcast_to(back[:, None], totals.shape)[usable], totals[usable]
        if self.contract.temperature and np.ptp(back) >= 10:
            totals = detrended(back, totals, self.contract.floor)
        return rng.choice(totals, count)

    def _totals(
        self, period: Period, years: int, shifts: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], Floats, NDArray[np.bool_]]:
        """Years back, then as years × shifts: the totals, and which were scaled in length."""
        days, span = period.days(), self.known.span.days()
        latest = max(1, period.last.year - self.known.span.last.year)
        latest += int(years_before(days[-1:], latest)[0] > span[-1])
        back = latest + np.arange(years)
        first, last = (years_before(end, back)[:, None] + shifts for end in (days[:1], days[-1:]))
        lengths = (last - first).astype(np.int64) + 1
        dates: Days = first[..., None] + np.arange(lengths.max())
        daily = self.contract.observed(self.known, dates)
        totals = np.where(dates <= last[..., None], daily, 0).sum(axis=-1)
        return back, totals * (len(days) / lengths), lengths != len(days)


def detrended(back: NDArray[np.int64], totals: Floats, floor: float) -> Floats:
    """Each year's total, moved along the least-squares line to the year that `back` counts from."""
    offsets = back - back.mean()
    slope = (offsets * totals).sum() / (offsets**2).sum() if offsets.any() else 0.0
    return np.maximum(totals - slope * back, floor)
