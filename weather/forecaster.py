"""What a forecaster is, evolved or not."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..runtime.errors import DataError
from ..storage.arrays import Days, Floats
from .gaps import Gaps
from .period import Period
from .station import Station


class Target(Protocol):
    """The quantity that a model forecasts, with one value for each day."""

    @property
    def unit(self) -> str:
        """The unit of observations and forecasts, such as "mm"."""
        ...

    @property
    def label(self) -> str:
        """A name for reports, such as "31-day rainfall"."""
        ...

    def observed(self, station: Station, days: Days) -> Floats:
        """The true value for each day, or NaN where the station cannot tell."""
        ...


@dataclass(frozen=True, eq=False)
class Forecast:
    """One prediction for each of `days`, in the target's unit.

    `fallbacks` counts the days on which the model gave no finite value and a fallback was used.
    `issued` gives the day on whose morning each forecast was made, if that is not its own. A day
    may then come several times. `band` holds the ends of each 95% prediction interval, if any.
    """

    days: Days
    predicted: Floats
    gaps: Gaps = field(default_factory=Gaps)
    fallbacks: int = 0
    issued: Days | None = None
    band: Floats | None = None

    def keys(self) -> NDArray[np.int64]:
        """A number for each forecast that tells it from the others."""
        issued = self.days if self.issued is None else self.issued
        return (issued.astype(np.int64) << 32) + self.days.astype(np.int64)

    def on(self, days: Days) -> Floats:
        """The forecast of each of these days, or NaN. It suits forecasts with each day once."""
        if not len(self.days):
            return np.full(len(days), np.nan)
        at = np.searchsorted(self.days, days).clip(max=len(self.days) - 1)
        return np.where(self.days[at] == days, self.predicted[at], np.nan)

    def take(self, rows: NDArray[Any]) -> Self:
        """Some of the forecasts."""
        issued = None if self.issued is None else self.issued[rows]
        band = None if self.band is None else self.band[rows]
        days, predicted = self.days[rows], self.predicted[rows]
        return replace(self, days=days, predicted=predicted, issued=issued, band=band)

    def columns(self) -> dict[str, Floats]:
        """`predicted`, and with an interval `lower` and `upper`."""
        ends = {} if self.band is None else {"lower": self.band[:, 0], "upper": self.band[:, 1]}
        return {"predicted": self.predicted, **ends}


class Forecaster(Protocol):
    """A fitted model."""

    @property
    def target(self) -> Target:
        """What the model forecasts."""
        ...

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Forecast the period's days where possible, each from earlier observations only."""
        ...

    def describe(self) -> list[str]:
        """The model as lines for the terminal."""
        ...

    def stored(self) -> dict[str, Any]:
        """What the model's `load` needs, ready for JSON, with strings under `formulas`."""
        ...


def require_paths(count: int, seed: int) -> None:
    """Refuse a request for simulated paths that cannot be met."""
    if count < 1 or seed < 0:
        raise DataError(f"Ask for 1 or more paths and a seed from 0, not {count} and {seed}.")


@runtime_checkable
class LagForecaster(Protocol):
    """A rainfall model that can be given lags, simulated ones too."""

    def from_lags(self, table: pa.Table) -> Floats:
        """The forecast in mm for each row of `date`, `month` and the `RAIN_LAGS`."""
        ...


@runtime_checkable
class LagSimulator(Protocol):
    """A rainfall model with a distribution of its own."""

    def draw(self, table: pa.Table, seed: int) -> Floats:
        """A total in mm for each row of lags. Rows are paths, and all are of one day."""
        ...


@runtime_checkable
class RainGenerator(Protocol):
    """A rainfall model that simulates single days, and so prices a period of any length."""

    def daily_paths(self, station: Station, period: Period, count: int, seed: int) -> Floats:
        """Rain in mm as `count` paths × the period's days, from the days before the period."""
        ...


@runtime_checkable
class MonthSimulator(Protocol):
    """A model of a monthly index with a distribution of its own."""

    def draw_months(
        self, days: Days, ahead: NDArray[np.int64], means: Floats, count: int, seed: int
    ) -> Floats:
        """Paths × consecutive months around their forecasts, which are so many months `ahead`."""
        ...
