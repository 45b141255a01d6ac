"""The settings of a guarded search, and the preset's values."""

from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from ...operators import BreedingSettings
from ...weather import Period, Station

PRESET = "guarded"
PRESET_VALUES: dict[str, Any] = {
    "guarded": True,
    "members": 5,
    "population": 300,
    "generations": 25,
    "max_depth": 4,
    "min_initial_depth": 0,
    "max_initial_depth": 3,
    "crossover": 0.8,
    "mutation": 0.4,
}
GUARD_ONLY = ("record_years", "half_life", "trend_damping", "parsimony", "evidence")


class GuardSettings(BreedingSettings):
    """The settings of any search, and those of the guard."""

    unguarded_only: ClassVar[tuple[str, ...]] = ()
    """The settings that have no effect under the guard. `with_guard` fills them in."""

    guarded: bool = Field(
        default=False, description="Evolve the anomaly from a seasonal mean, and cross-validate it"
    )
    record_years: int = Field(
        default=50, ge=1, le=500, description="Guarded: most years before the test to learn from"
    )
    half_life: float = Field(
        default=30, ge=1, le=10_000, description="Guarded: age in years at which a year counts half"
    )
    trend_damping: float = Field(
        default=0.75, ge=0, le=1, description="Guarded: share of the fitted trend that is kept"
    )
    parsimony: float = Field(
        default=0.0005, ge=0, le=1, description="Guarded: share of the error that a node costs"
    )
    evidence: float = Field(
        default=2,
        ge=0,
        le=1000,
        description="Guarded: t statistic up to which formulas earn no weight",
    )

    def record_period(self, history: Station, train: Period) -> Period:
        """The period to learn from: the last `record_years`, and all the training period."""
        recent = history.span.last_years(self.record_years)
        return Period(max(min(recent.first, train.first), history.span.first), recent.last)

    @model_validator(mode="after")
    def _each_has_an_effect(self) -> Self:
        for name in self.unguarded_only if self.guarded else GUARD_ONLY:
            default = type(self).model_fields[name].get_default(call_default_factory=True)
            if getattr(self, name) != default:
                fix = "a preset without the guard" if self.guarded else "the preset guarded"
                raise ValueError(f"{name} has no effect under this preset; choose {fix}")
        if self.guarded and self.members < 2:
            raise ValueError("guarded takes 2 or more members, each validated on other years")
        return self
