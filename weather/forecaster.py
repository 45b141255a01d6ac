"""What a forecaster is, evolved or not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

from .arrays import Days, Floats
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

    `fallbacks` counts the days on which the model gave no finite value and a stand-in was used.
    """

    days: Days
    predicted: Floats
    gaps: Gaps = field(default_factory=Gaps)
    fallbacks: int = 0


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
        """All that `load` needs, ready for JSON, with a list of strings under `formulas`."""
        ...

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild a model from `stored()`. Raises `ValueError` on a damaged one."""
        ...
