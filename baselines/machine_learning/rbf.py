"""A radial basis function network, as the SMGP and daily temperature papers set it."""

from functools import partial
from typing import ClassVar

import numpy as np
from pydantic import Field

from ...weather import Period, Station
from ..learners.rbf_network import RBFNetwork
from .forecasters import EitherModel, EitherSettings, Learned


class RBFSettings(EitherSettings):
    """Table 4 of the SMGP paper for rain, and Table 3 of the daily paper for temperature."""

    for_temperature: ClassVar = {"clusters": 46, "min_deviation": 1.53, "ridge": 0.636}

    clusters: int = Field(default=3, ge=1, le=300, description="Gaussian units; 46 for temperature")
    min_deviation: float = Field(
        default=5.6855,
        ge=1e-6,
        le=1e3,
        description="Least width of a unit, in standard deviations; 1.53 for temperature",
    )
    ridge: float = Field(
        default=4.2139,
        ge=0,
        le=1e9,
        description="Penalty on the squared output weights; 0.636 for temperature",
    )


class RBF(EitherModel):
    """A radial basis function network of rainfall or daily temperature on its lags."""

    Settings = RBFSettings

    @classmethod
    def fit(cls, history: Station, train: Period, settings: RBFSettings, seed: int = 1) -> Learned:
        """Fit to the training period. The seed picks the rows that k-means starts from."""
        shape = settings.model_dump(include={"clusters", "min_deviation", "ridge"})
        learn = partial(RBFNetwork.fit, **shape, rng=np.random.default_rng(seed))
        return cls.fit_with(learn, history, train, settings)
