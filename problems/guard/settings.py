"""The settings of a guarded search, and the preset's values."""

from typing import Any, ClassVar, Self

from pydantic import Field, model_validator

from ...operators import BreedingSettings

_OWN = ("record_years", "half_life", "trend_damping", "parsimony", "evidence")


class GuardSettings(BreedingSettings):
    """Those of any search, and of its guard."""

    paper_only: ClassVar[tuple[str, ...]] = ()
    """The settings that mean nothing to a guarded search."""

    guarded: bool = Field(
        default=False, description="Evolve the departure from a seasonal mean, and validate it"
    )
    record_years: int = Field(
        default=50, ge=1, le=500, description="Guarded: most years before the test to learn from"
    )
    half_life: float = Field(
        default=30, ge=1, le=10_000, description="Guarded: age at which a year counts half"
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

    @model_validator(mode="after")
    def _suit_the_method(self) -> Self:
        fields = type(self).model_fields
        for name in self.paper_only if self.guarded else _OWN:
            if getattr(self, name) != fields[name].default:
                preset = "paper" if self.guarded else "guarded"
                raise ValueError(f"{name} belongs to the preset {preset}; name that preset")
        if self.guarded and self.members < 2:
            raise ValueError("guarded takes 2 or more members, each validated on other years")
        return self


GUARDED: dict[str, Any] = {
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
