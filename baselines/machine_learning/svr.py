"""Support vector regression, as the SMGP and daily temperature papers set it."""

from functools import partial
from typing import ClassVar

from pydantic import Field

from ...weather import Period, Station
from ..learners.support_vectors import SVMRegressor
from .forecasters import EitherModel, EitherSettings, Learned


class SVRSettings(EitherSettings):
    """Table 4 of the SMGP paper for rain, and Table 3 of the daily paper for temperature."""

    for_temperature: ClassVar = {"cost": 5.32, "gamma": 3.23, "epsilon": 1.39}

    cost: float = Field(
        default=9.0438, ge=1e-6, le=1e5, description="Weight of the errors; 5.32 for temperature"
    )
    gamma: float = Field(
        default=0.4364,
        ge=1e-9,
        le=1e6,
        description="Sharpness of the kernel on lags scaled from 0 to 1; 3.23 for temperature",
    )
    epsilon: float = Field(
        default=0.4909,
        ge=0,
        le=1e6,
        description="Largest error that costs nothing, in 0.1 mm; 1.39 °C for temperature",
    )


class SVR(EitherModel):
    """Support vector regression of rainfall or daily temperature on its lags."""

    Settings = SVRSettings

    @classmethod
    def fit(cls, history: Station, train: Period, settings: SVRSettings) -> Learned:
        """Fit to the training period."""
        shape = settings.model_dump(include={"cost", "gamma", "epsilon"})
        return cls.fit_with(partial(SVMRegressor.fit, **shape), history, train, settings)
