"""The switches: settings that turn on linear scaling, constant optimisation and the like."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError, ValidationInfo, field_validator

from ...operators import BreedingSettings
from ...runtime.errors import InputError
from ...storage.stored_settings import Formerly

SWITCH = "switch"
"""Marks a setting as ours. One that a plug-in declares under the same name lacks the mark."""


class SwitchSettings(BreedingSettings):
    """What is done to trees besides breeding them. All of it is off by default."""

    scaling: Annotated[bool, SWITCH] = Field(
        default=False, description="Give each formula its best slope and intercept"
    )
    tuning: Annotated[float, SWITCH] = Field(
        default=0.0, ge=0, le=1, description="Share of children that get constant optimisation"
    )
    tuning_steps: Annotated[int, SWITCH] = Field(
        default=4, ge=1, le=1000, description="Steps of that optimisation for each such child"
    )
    tuning_rows: Annotated[int, SWITCH] = Field(
        default=128, ge=1, description="Rows that those steps use, rounded up to a multiple of 128"
    )
    parsimony: Annotated[float | None, SWITCH] = Field(
        default=0.0,
        ge=0,
        le=1,
        description="Share by which each node raises a formula's error; none means 1.5 / rows",
    )
    edits: Annotated[float, SWITCH] = Field(
        default=0.0, ge=0, le=1, description="Chance that a child gains or loses one operation"
    )
    distinct: Annotated[bool, SWITCH] = Field(
        default=False, description="Rank last an individual that has a fitter one's error"
    )
    normalise: Annotated[bool, SWITCH] = Field(
        default=False, description="Search with columns shifted and scaled to an ordinary size"
    )
    simplify: Annotated[bool, SWITCH] = Field(
        default=False, description="Simplify the formulas that are found, and round their constants"
    )
    bounded: Annotated[bool, SWITCH, Formerly(False)] = Field(
        default=False, description="Avoid formulas that may have a pole within the inputs' ranges"
    )
    costs: Annotated[str, SWITCH, Formerly("")] = Field(
        default="", description="The nodes that functions count as for parsimony, as in sin:3,exp:2"
    )
    nesting: Annotated[str, SWITCH, Formerly("")] = Field(
        default="",
        description="How deep functions may nest; sin+cos:1,exp:2 keeps sin and cos out of both",
    )
    linear: Annotated[bool, SWITCH, Formerly(False)] = Field(
        default=False, description="Let linear models compete with the formulas that are found"
    )
    held_out: Annotated[bool, SWITCH, Formerly(False)] = Field(
        default=False,
        description="Choose the size by the constants' leave-one-out error, which is optimistic",
    )
    stop_unit: Annotated[Literal["fitness", "loss"], SWITCH] = Field(
        default="fitness",
        description="What stop_at is: the fitness, or the training loss in its own unit",
    )
    exact_stall: Annotated[int | None, SWITCH] = Field(
        default=None,
        ge=0,
        description="End once an exact fit has not improved for this many generations",
    )

    @field_validator("costs", "nesting", mode="before", check_fields=False)
    @classmethod
    def _as_text(cls, value: Any, field: ValidationInfo) -> Any:
        """Take a dict or a list too, and spell equal choices alike."""
        if not is_marked(cls, field.field_name or ""):
            return value
        if isinstance(value, Mapping):
            value = [f"{names}:{number}" for names, number in value.items()]
        if isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        pairs = by_function("" if value in (None, "none") else str(value))
        if field.field_name == "nesting" and any(number % 1 for _, number in pairs):
            raise ValueError("each depth must be a whole number")
        return ",".join(sorted(f"{'+'.join(names)}:{number:g}" for names, number in pairs))


def by_function(text: str) -> list[tuple[list[str], float]]:
    """The names and the number of each part of a text such as sin+cos:1,exp:2."""
    pairs = []
    for part in filter(str.strip, text.split(",")):
        if not (match := re.fullmatch(r"([^:]+):\s*(\d+\.?\d*)\s*", part)) or float(match[2]) < 1:
            raise ValueError(f"{part!r} is not a function and a number from 1 up, as in sin:2")
        pairs.append((sorted(name.strip() for name in match[1].split("+")), float(match[2])))
    return pairs


SWITCHES = [
    name for name in SwitchSettings.model_fields if name not in BreedingSettings.model_fields
]

SWITCHES_ON: Mapping[str, Any] = {
    "scaling": True,
    "tuning": 0.5,
    "parsimony": None,
    "edits": 0.4,
    "distinct": True,
    "normalise": True,
    "simplify": True,
    "bounded": True,
    "costs": "cos+sin:3,exp+log:2",
    "nesting": "cos+sin:1,exp:1,log:1,sqrt:2,tanh:1",
    "linear": True,
    "held_out": True,
    "population": 1000,
    "generations": 200,
    "crossover": 0.6,
    "elitism": 0.3,
    "max_depth": 12,
    "max_size": 50,
    "min_initial_depth": 1,
    "max_initial_depth": 4,
    "inner_bias": 0.6,
}
"""A preset with every switch on, and the other settings that `regression` has."""


class StandardSettings(SwitchSettings):
    """The settings of a problem that declares none. To extend them is not to ask for switches."""


def is_marked(kind: type[BaseModel], name: str) -> bool:
    """Whether a class of settings has the field of that name as we declared it."""
    field = kind.model_fields.get(name)
    return field is not None and SWITCH in field.metadata


def is_ours(settings: BaseModel, name: str) -> bool:
    """Whether the settings have our switch of that name, and not a plug-in's own setting.

    A plug-in that has `SwitchSettings` itself among its bases may declare a switch again.
    """
    if is_marked(type(settings), name):
        return True
    kinds = [each for each in type(settings).__mro__ if issubclass(each, SwitchSettings)]
    theirs = (each for each in kinds if not each.__module__.startswith("evoray.problems."))
    asked = any(SwitchSettings in each.__bases__ for each in theirs)
    return asked and any(is_marked(each, name) for each in kinds)


def in_force(settings: BaseModel) -> SwitchSettings:
    """Just the switches. Those that the settings lack are off."""
    ours = {name: getattr(settings, name) for name in SWITCHES if is_ours(settings, name)}
    try:
        return SwitchSettings(**ours)
    except ValidationError as error:  # a switch that is declared again has lost its limits
        first = error.errors()[0]
        raise InputError(
            f"The switch `{first['loc'][0]}` cannot be {first['input']!r}. {first['msg']}. "
            "If the setting means something else, give it another name."
        ) from None


def node_cost(switches: SwitchSettings, rows: int) -> float:
    """The parsimony in force. As in an information criterion, more rows justify more nodes."""
    return min(max(1.5 / rows, 1e-4), 0.05) if switches.parsimony is None else switches.parsimony
