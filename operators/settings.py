"""The settings of the built-in operators."""

from typing import Self

from pydantic import Field, model_validator

from ..engine import SearchSettings


class BreedingSettings(SearchSettings):
    """How parents are chosen, how children differ from them, and how large trees may grow."""

    tournament: int = Field(default=4, ge=1, le=1000, description="Entrants in a tournament")
    crossover: float = Field(default=0.9, ge=0, le=1, description="Chance of crossover")
    mutation: float = Field(default=0.25, ge=0, le=1, description="Chance of mutation")
    exclusive: bool = Field(default=False, description="A child is crossed or mutated, never both")
    subtree_share: float = Field(
        default=0.5, ge=0, le=1, description="Share of tree mutations that regrow a whole subtree"
    )
    elitism: float = Field(
        default=0.02, ge=0, le=0.5, description="Share of the population that is elite"
    )
    max_depth: int = Field(
        default=8, ge=1, le=100, description="The most levels below a tree's root"
    )
    max_size: int = Field(default=512, ge=1, le=20_000, description="The most nodes in a tree")
    min_initial_depth: int = Field(
        default=2, ge=0, description="The least depth of the first trees"
    )
    max_initial_depth: int = Field(
        default=6, ge=0, description="The greatest depth of the first trees, up to max_depth"
    )
    constant_chance: float = Field(
        default=0.3, ge=0, le=1, description="Chance that a leaf is a constant, if its type allows"
    )
    inner_bias: float = Field(
        default=0.9, ge=0, le=1, description="Chance that variation picks an inner node, not a leaf"
    )

    @model_validator(mode="after")
    def _are_consistent(self) -> Self:
        if self.min_initial_depth > self.max_initial_depth:
            raise ValueError("min_initial_depth is above max_initial_depth")
        if self.exclusive and self.crossover + self.mutation > 1 + 1e-9:
            raise ValueError(
                "with exclusive, crossover and mutation must not add up to more than 1"
            )
        return self
