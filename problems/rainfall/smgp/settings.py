"""SMGP's settings, and the values of its paper."""

from typing import Any, Literal

from pydantic import Field

from ..dgp import settings as dgp

Equation = Literal[6, 7, 8]


class SMGPSettings(dgp.DecompositionSettings):
    """The settings of DGP with its rules, and those of the weights."""

    max_depth: int = Field(
        default=11, ge=5, le=100, description="Levels below a tree's root; one wave takes 5"
    )
    max_size: int = Field(default=512, ge=10, le=20_000, description="Nodes in a tree")
    equation: Equation | Literal["fixed"] = Field(
        default=8, description="Where the weights go: equation 6, 7 or 8, or fixed for none"
    )
    sample: int = Field(
        default=50,
        ge=1,
        le=1000,
        description="S: the best individuals, which weights are fitted to",
    )
    draws: int = Field(
        default=100, ge=1, le=100_000, description="N: draws by which a proposed weight is judged"
    )
    paths: int = Field(
        default=10_000, ge=1, le=1_000_000, description="Paths behind a median and its interval"
    )
    neighbours: int = Field(
        default=0, ge=0, le=182, description="Days on each side that join a day's mixture"
    )


PAPER: dict[str, Any] = {
    **dgp.PAPER,
    "population": 1200,
    "generations": 35,
    "max_depth": 11,
    "crossover": 0.83,
    "mutation": 0.36,
    "inner_bias": 0.52,
    "elitism": 0.04,
    "penalty": 0.0,
}
"""Table 3 of Cramer, Kampouridis, Freitas and Alexandridis. The rest is DGP's."""
