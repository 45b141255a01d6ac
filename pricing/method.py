"""How a contract is to be priced."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, Field

from ..weather.schema import StrictModel
from .distributions.fitting import DistributionName
from .terms import Terms

BURN_YEARS, INDEX_YEARS = 10, 30


class Method(Terms):
    """`name` is "burn", "index", the name of a model to fit, or the folder of a run.

    `years` counts the past years that "burn" and "index" use, or a model's training years. `model`
    names the code of a run's plug-in that is not installed.
    """

    name: str = Field(default="burn", min_length=1, description="burn, index or dgp")
    years: int | None = Field(default=None, ge=1, le=500, description="30")
    detrend: bool = Field(default=False, description="true")
    distribution: DistributionName | None = Field(default=None, description="normal, gamma or nig")
    paths: int = Field(default=10_000, ge=100, le=1_000_000, description="10000")
    seed: int = Field(default=1, ge=0, lt=2**63, description="1")
    train: str | None = Field(default=None, description="2005:2014")
    preset: str | None = Field(default=None, description="paper")
    settings: dict[str, Any] = Field(default={}, description="{'population': 500}")
    model: str | None = Field(default=None, description="file.py:Name")


class BurnSettings(StrictModel):
    """The settings of burn analysis in a backtest."""

    years: int = Field(default=BURN_YEARS, ge=1, le=500, description="Past years to use")
    detrend: bool = Field(default=False, description="Remove a linear trend from past years")


class IndexSettings(BurnSettings):
    """The settings of index modelling in a backtest."""

    years: int = Field(default=INDEX_YEARS, ge=5, le=500, description="Past years to use")
    distribution: DistributionName | None = Field(
        default=None, description="Fitted family; by default gamma for rain and near 0, else normal"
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
