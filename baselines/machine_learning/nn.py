"""The neural network of Alexandridis, Kampouridis and Cramer (2017), section 3.5.1."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from ...weather import Floats, Period, Station
from ..learners.perceptron import Perceptron
from .forecasters import LearnedAnomaly, LearnedDailySettings


class NNSettings(LearnedDailySettings):
    """The defaults are the paper's Table 3."""

    units: int | None = Field(
        default=None, ge=1, le=200, description="Hidden units; by default one for each lag"
    )
    learning_rate: float = Field(default=0.64, gt=0, le=1, description="Step size at the start")
    momentum: float = Field(default=0.5, ge=0, lt=1, description="Share of a step that carries on")
    epochs: int = Field(default=474, ge=1, le=100_000, description="Passes over the rows")
    decay: Literal["weka", "equation", "off"] = Field(
        default="weka", description="The rate is divided by the epoch, or follows equation 20"
    )

    def rates(self) -> Floats:
        """The learning rate of each epoch."""
        fall = {"weka": 1, "equation": self.learning_rate / self.epochs, "off": 0}[self.decay]
        return self.learning_rate / (1.0 + fall * np.arange(self.epochs))


class NN(LearnedAnomaly):
    """A perceptron of daily temperature on its lags, with one hidden layer."""

    Settings: ClassVar[type[NNSettings]] = NNSettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    @classmethod
    def fit(cls, history: Station, train: Period, settings: NNSettings, seed: int = 1) -> Self:
        """Fit to the training period. The seed gives the first weights and the rows' order."""
        rng = np.random.default_rng(seed)

        def learn(rows: Floats, values: Floats) -> Perceptron:
            units = settings.units or rows.shape[1]
            return Perceptron.fit(rows, values, units, settings.rates(), settings.momentum, rng)

        return cls.fit_with(learn, history, train, settings)
