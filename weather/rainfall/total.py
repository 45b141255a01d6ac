"""The rainfall target: the total of a window of days."""

import math
from typing import Annotated, Literal, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field

from ...runtime.errors import DataError
from ...storage.arrays import Days, Floats
from ..gaps import MaxDropped
from ..period import Period, month_index, years_before
from ..schema import StrictModel
from ..station import Station, column_advice
from .lags import YEAR_LAGS, LagMatrix, LagRows, lags_ahead
from .training_rows import training_rows
from .windows import MICROMETRES_PER_MM, Windows, micrometres


class RainSettings(StrictModel):
    """The settings that every rainfall model shares."""

    index: Literal["rain"] = Field(default="rain", description="What to forecast")
    window: int = Field(default=31, ge=1, le=365, description="Days of rain in the target's total")
    max_missing: float = Field(
        default=0.1,
        ge=0,
        le=0.5,
        description="Share of a window's days that may be filled; beyond it the row is dropped",
    )
    max_dropped: MaxDropped = 0.25


class RainTotal(StrictModel):
    """The rain of `window` days from a day on.

    A missing day counts as `fill_mm` of its calendar month, for up to `max_missing` of a window.
    """

    window: int = Field(ge=1, le=365)
    max_missing: float = Field(ge=0, le=0.5)
    fill_mm: tuple[Annotated[float, Field(ge=0, le=1e6)], ...] = Field(min_length=12, max_length=12)

    @classmethod
    def fit(cls, history: Station, train: Period, settings: RainSettings) -> Self:
        """Take each month's mean daily rain from `train` and the ten years of lags before it."""
        _require_rain(history)
        rain, days = history.values("prcp_mm"), history.span.days()
        first, last = np.array([[train.first], [train.last]], "datetime64[D]")
        known = ~np.isnan(rain)
        used = known & (days >= years_before(first, YEAR_LAGS)) & (days <= last)
        if not used.any():
            # Such a period has no rows. `training_matrix` says why, and what would work.
            used = known
        amounts, months = micrometres(rain[used]), month_index(days[used])
        samples = [amounts[months == month] for month in range(12)]
        fill_mm = tuple(_mean_mm(sample if len(sample) else amounts) for sample in samples)
        return cls(window=settings.window, max_missing=settings.max_missing, fill_mm=fill_mm)

    @property
    def unit(self) -> str:
        """The unit of `observed`."""
        return "mm"

    @property
    def label(self) -> str:
        """A name for reports."""
        return f"{self.window}-day rainfall"

    def observed(self, station: Station, days: Days) -> Floats:
        """Each day's total in mm; NaN where its window leaves the record or has too many gaps."""
        windows = self._windows(station)
        return windows.totals_um[windows.index(days)] / MICROMETRES_PER_MM

    def lag_matrix(self, station: Station, period: Period) -> LagMatrix:
        """The period's days whose lags are known, up to the day after the data's end."""
        return LagRows.of(self._windows(station), period, need_target=False).matrix()

    def lags_ahead(self, station: Station, period: Period) -> pa.Table:
        """The days that follow those of `lag_matrix`, when only the older lags are known."""
        return lags_ahead(self._windows(station), period)

    def training_matrix(self, history: Station, train: Period, max_dropped: float) -> LagMatrix:
        """The days of `train` whose lags and target are known, or a `DataError` if too few are.

        `history` ends before the first test day, so no window reaches into the test period.
        """
        return training_rows(history, self._windows(history), train, max_dropped).matrix()

    def _windows(self, station: Station) -> Windows:
        _require_rain(station)
        # Rounded first, because 0.29 * 100 falls just short of 29.
        max_filled = math.floor(round(self.max_missing * self.window, 9))
        return Windows.of(station, self.window, max_filled, self.fill_mm)


def _require_rain(station: Station) -> None:
    if np.isnan(station.values("prcp_mm")).all():
        raise DataError(
            f"{station.source} has no rain from {station.span.first} to {station.span.last}. "
            + column_advice("prcp")
        )


def _mean_mm(amounts_um: NDArray[np.int64]) -> float:
    return round(int(amounts_um.sum()) / len(amounts_um)) / MICROMETRES_PER_MM
