"""The settings that M5' trees and M5 rules share."""

from pydantic import Field

from ....weather import RainSettings


class M5Settings(RainSettings):
    """The defaults are Weka's, which the papers ran."""

    min_rows: int = Field(default=4, ge=1, description="A node with fewer rows is not split")
    regression_tree: bool = Field(
        default=False, description="Give each node its mean instead of a linear model"
    )
    pruned: bool = Field(
        default=True, description="Cut back the subtrees that do not lower the estimated error"
    )
    pruning_factor: float = Field(
        default=2.0,
        ge=0,
        le=1000,
        description="f in (n + f v) / (n - v), which scales the error of v parameters on n rows",
    )
    smoothed: bool = Field(
        default=True, description="Blend each leaf's model with those of the nodes above it"
    )
