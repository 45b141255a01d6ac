"""How a contract is to be priced."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from .terms import Terms

BURN_YEARS, INDEX_YEARS = 10, 30

_Distribution = Literal["normal", "gamma", "nig"]


class Method(Terms):
    """`name` is "burn", "index", a model to fit on the spot, or the folder of a run.

    `years` are the past years of the first two, and the training years of a model. `model` names
    the code of a run's plug-in that is not installed.
    """

    name: str = Field(default="burn", min_length=1, description="burn, index or dgp")
    years: int | None = Field(default=None, ge=1, le=500, description="30")
    detrend: bool = Field(default=False, description="true")
    distribution: _Distribution | None = Field(default=None, description="normal, gamma or nig")
    paths: int = Field(default=10_000, ge=100, le=1_000_000, description="10000")
    seed: int = Field(default=1, ge=0, lt=2**63, description="1")
    train: str | None = Field(default=None, description="2005:2014")
    preset: str | None = Field(default=None, description="paper")
    settings: dict[str, Any] = Field(default={}, description="{'population': 500}")
    model: str | None = Field(default=None, description="file.py:Name")


class BurnSettings(BaseModel):
    """The settings of burn analysis in a backtest."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    years: int = Field(default=BURN_YEARS, ge=1, le=500, description="Past years to use")
    detrend: bool = Field(default=False, description="Move each year along a linear trend")


class IndexSettings(BurnSettings):
    """The settings of index modelling in a backtest."""

    years: int = Field(default=INDEX_YEARS, ge=5, le=500, description="Past years to use")
    distribution: _Distribution | None = Field(
        default=None, description="By default gamma for rain and near 0, else normal"
    )


class Burn:
    """What the contract would have paid in each past year."""

    Settings: ClassVar[type[BaseModel]] = BurnSettings
    presets: ClassVar[Mapping[str, Any]] = {}


class Index(Burn):
    """A distribution fitted to the past years' index."""

    Settings = IndexSettings


FROM_HISTORY: Mapping[str, type[Burn]] = {"burn": Burn, "index": Index}
"""The methods that need no model. A backtest lists them among its models."""
