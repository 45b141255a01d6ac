"""DGP's settings, and the values of its paper."""

from typing import Any, Literal

from pydantic import Field, field_validator

from ....baselines.classifiers import ClassifierSettings
from ..grammar import RainGPSettings


class DecompositionSettings(RainGPSettings):
    """The settings of a rainfall search, and those of the decomposition."""

    penalty: float = Field(
        default=2.0, ge=0, le=1000, description="m: how far an output outside its class is pushed"
    )
    rule_parents: Literal["tau", "trees"] = Field(
        default="tau", description="Rule lists get parents by their own tau, or share the trees'"
    )
    criterion_step: float = Field(
        default=0.1, gt=0, le=1, description="Standard deviation of a mutation of LC or UC"
    )


class DGPSettings(ClassifierSettings, DecompositionSettings):
    """DGP's settings, with a classifier that may replace the rules, and fixed class bounds."""

    classifier: Literal["rules", "svm", "rbf", "ripper", "qda", "naive-bayes"] = Field(
        default="rules", description="What chooses a day's formula"
    )
    criterion_grid: int = Field(
        default=10,
        ge=3,
        le=100,
        description="For a classifier other than rules, LC and UC are rounded to this many steps",
    )
    class_bounds: tuple[float, float] | None = Field(
        default=None, description="LC and UC as fixed shares of the training rows, such as 0.3,0.7"
    )

    @field_validator("class_bounds")
    @classmethod
    def _bounds_rise(cls, bounds: tuple[float, float] | None) -> tuple[float, float] | None:
        if bounds and not 0 < bounds[0] < bounds[1] < 1:
            raise ValueError("give two shares with 0 < LC < UC < 1")
        return bounds


def added_settings(schema: type[RainGPSettings]) -> list[str]:
    """The settings beyond those of plain GP. They belong to steps that the guard replaces."""
    return [name for name in schema.model_fields if name not in RainGPSettings.model_fields]


PAPER: dict[str, Any] = {
    "population": 1000,
    "generations": 70,
    "max_depth": 8,
    "crossover": 0.99,
    "mutation": 0.30,
    "subtree_share": 0.0,
    "constant_chance": 0.32,
    "inner_bias": 0.64,
    "elitism": 0.03,
    "negative_constants": (-288.42, -224.31),
    "positive_constants": (210.43, 432.23),
}
"""Table 4 of Cramer, Kampouridis and Freitas (2018)."""
