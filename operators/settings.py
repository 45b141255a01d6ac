"""The settings of the built-in operators."""

from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from ..engine import SearchSettings

Algorithm = Literal["ga", "nsga2", "de", "cma-es"]
Selection = Literal["tournament", "lexicase", "epsilon-lexicase"]

_DEFAULTS_BY_ALGORITHM: dict[str, dict[str, Any]] = {
    # CMA-ES raises this population to its own least size, and needs many small generations.
    "cma-es": {"population": 4, "generations": 1000},
    "de": {"population": 100, "generations": 300},
    # The best always survive, so selection can be mild and every child can differ. As in the
    # paper, where each gene mutates with chance 1/n, about 60% of children have a mutation.
    "nsga2": {
        "population": 200,
        "generations": 200,
        "tournament": 2,
        "crossover": 1.0,
        "mutation": 0.6,
    },
}


class BreedingSettings(SearchSettings):
    """How parents are chosen, how children differ from them, and how large trees may grow."""

    algorithm: Algorithm | None = Field(
        default=None, description="The search; by default ga, or nsga2 for several objectives"
    )
    selection: Selection = Field(default="tournament", description="How parents are chosen")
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

    @model_validator(mode="before")
    @classmethod
    def _algorithm_defaults(cls, given: Any) -> Any:
        """An algorithm's own defaults replace ours, but not those of a subclass."""
        if not isinstance(given, dict):
            return given
        algorithm = str(given.get("algorithm", cls.model_fields["algorithm"].default))
        ours, theirs = BreedingSettings.model_fields, cls.model_fields
        defaults = _DEFAULTS_BY_ALGORITHM.get(algorithm, {}).items()
        return {k: v for k, v in defaults if theirs[k].default == ours[k].default} | given

    @model_validator(mode="after")
    def _are_consistent(self) -> Self:
        if self.min_initial_depth > self.max_initial_depth:
            raise ValueError("min_initial_depth is above max_initial_depth")
        if self.exclusive and self.crossover + self.mutation > 1 + 1e-9:
            raise ValueError(
                "with exclusive, crossover and mutation must not add up to more than 1"
            )
        return self


def is_changed(settings: SearchSettings, name: str) -> bool:
    """Whether a setting differs from its default, which may be that of the algorithm."""
    field = type(settings).model_fields.get(name)
    own = _DEFAULTS_BY_ALGORITHM.get(str(chosen(settings, "algorithm")), {}).get(name)
    return field is not None and getattr(settings, name) not in (field.default, own)


def chosen(settings: SearchSettings, name: Literal["algorithm", "selection"]) -> str | None:
    """The choice of algorithm or selection, if the settings make one.

    A plug-in may have a setting of that name with values of its own, which mean nothing here.
    """
    value = getattr(settings, name, None)
    return value if value in get_args(Algorithm if name == "algorithm" else Selection) else None
