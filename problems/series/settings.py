"""The settings of `series`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ...engine.primitives import PRIMITIVES
from ...operators import BreedingSettings
from ...runtime.errors import suggestion

CalendarTerm = Literal["hour", "weekday", "annual", "trend"]
_FUNCTIONS = [name for name, each in PRIMITIVES.items() if not each.truth]


def _as_list(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return [value] if isinstance(value, int) else value


def _not_empty(lags: tuple[int, ...]) -> tuple[int, ...]:
    if not lags:
        raise ValueError("give at least one")
    return lags


def _are_functions(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names or ("",):
        if name not in _FUNCTIONS:
            fix = suggestion(name, _FUNCTIONS).rstrip(".")
            raise ValueError(f"there is no function {name!r}.{fix}")
    return names


# Order and repeats change nothing.
_SET = BeforeValidator(_as_list), AfterValidator(lambda values: tuple(sorted({*values})))
_Steps = Annotated[int, Field(ge=1, le=1_000_000)]
_Names = Annotated[tuple[str, ...], *_SET]


class SeriesSettings(BreedingSettings):
    """What is forecast, from what, and what formulas must show to be kept."""

    target: str | None = Field(default=None, description="The column to forecast")
    time: str | None = Field(default=None, description="The column of dates, if it is not obvious")
    timezone: str | None = Field(
        default=None, description="The zone of the series' clock, as in Europe/Berlin"
    )
    horizon: _Steps = Field(default=1, description="Steps from the last known row to the forecast")
    lags: Annotated[tuple[_Steps, ...], *_SET, AfterValidator(_not_empty)] | None = Field(
        default=None, description="Steps back from the forecast row; by default to suit the step"
    )
    season: _Steps | None = Field(
        default=None, description="Steps in the season of the seasonal naive forecast"
    )
    calendar: Annotated[tuple[CalendarTerm, ...], *_SET] | None = Field(
        default=None, description="Some of hour, weekday, annual and trend; by default all that fit"
    )
    inputs: _Names | None = Field(
        default=None, description="The outside columns; by default all, and [] for none"
    )
    known: _Names = Field(default=(), description="Outside columns that are known in advance")
    test_share: float = Field(
        default=0.2, ge=0, lt=1, description="Without periods, the share of last rows for the test"
    )
    decompose: bool = Field(
        default=False, description="Evolve three formulas and a rule, with DGP's elite merge"
    )
    functions: Annotated[_Names, AfterValidator(_are_functions)] = Field(
        default=("abs", "add", "max", "min", "mul", "sub"), description="What formulas may use"
    )
    parsimony: float | None = Field(
        default=None, ge=0, le=1, description="Share of the error that a node costs; none: 1 / rows"
    )
    evidence: float = Field(
        default=3, ge=0, le=1000, description="t statistic up to which formulas earn no weight"
    )
    members: int = Field(default=5, ge=2, le=100, description="Folds, each with its own search")
