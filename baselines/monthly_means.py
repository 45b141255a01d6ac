"""The climatology of a monthly index: the mean of each calendar month."""

import calendar
from datetime import date
from typing import Self

import numpy as np
from pydantic import Field, FiniteFloat

from ..runtime.errors import DataError
from ..weather import Days, Floats, Forecast, MonthlyIndex, Period, Station, month_index
from ..weather.schema import StorableModel

YEARS = 15


class MonthlyMeans(StorableModel):
    """Twelve means, from January on."""

    target: MonthlyIndex
    means: tuple[FiniteFloat, ...] = Field(min_length=12, max_length=12)
    fitted_from: date
    fitted_to: date

    @classmethod
    def fit(cls, target: MonthlyIndex, history: Station, years: int = YEARS) -> Self:
        """The means of the known months in the last `years` of `history`."""
        period = history.span.last_years(years)
        days = target.origins(period).astype("datetime64[D]")
        values = target.observed(history, days)
        days, values = days[~np.isnan(values)], values[~np.isnan(values)]
        counts = np.bincount(month_index(days), minlength=12)
        if not counts.all():
            raise DataError(
                f"{history.source} has too few years for climatology: {target.label} is known in "
                f"{np.count_nonzero(counts)} calendar months of {period}, and it takes all 12. "
                "Test on a later period, or use a longer record."
            )
        means = (np.bincount(month_index(days), values) / counts).round(3) + 0.0
        fitted = {"fitted_from": days[0].item(), "fitted_to": period.last}
        return cls(target=target, means=tuple(means.tolist()), **fitted)

    def at(self, days: Days) -> Floats:
        """The mean of each day's calendar month."""
        return np.array(self.means)[month_index(days)]

    def forecast(self, station: Station, period: Period) -> Forecast:
        """The rows that other monthly models forecast: every horizon from every origin."""
        issued, days, inside = self.target.ahead(self.target.origins(period), period)
        return Forecast(days[inside], self.at(days[inside]), issued=issued[inside])

    def describe(self) -> list[str]:
        """The means and what they were taken from."""
        fitted = f"{self.fitted_from} to {self.fitted_to}"
        return [f"Means of {self.target.label} in {self.target.unit}, {fitted}:", *self.formulas()]

    def formulas(self) -> list[str]:
        months = zip(calendar.month_abbr[1:], self.means, strict=True)
        return [", ".join(f"{name} {mean:.1f}" for name, mean in months)]
