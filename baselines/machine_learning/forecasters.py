"""A general-purpose regressor as a model of rainfall or of daily temperature."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ...runtime.options import setting
from ...weather import RAIN_LAGS, DailyModel, Floats, Period, RainSettings, SeasonalCurve, Station
from ...weather.temperature.daily import DailySettings, output_limit, training_anomalies
from ..learners.elimination import needed_columns
from ..learners.neighbours import Neighbours
from ..learners.perceptron import Perceptron
from ..learners.rbf_network import RBFNetwork
from ..learners.support_vectors import SVMRegressor
from ..rainfall.lag_regression import LagRegression, training_arrays

AnyLearner = Annotated[
    SVMRegressor | RBFNetwork | Perceptron | Neighbours, Field(discriminator="kind")
]
FitLearner = Callable[[Floats, Floats], AnyLearner]
"""Makes a regressor from rows and their values."""


class LearnedRain(LagRegression):
    """A regressor of the rainfall target on its 21 lags."""

    learner: AnyLearner

    def predict(self, lags: Floats) -> Floats:
        return self.learner.predict(lags)

    def formulas(self) -> list[str]:
        return [f"{self.learner.summary()} over the {len(RAIN_LAGS)} lags r_tK and r_yK"]

    @model_validator(mode="after")
    def _reads_every_lag(self) -> Self:
        if self.learner.inputs.width != len(RAIN_LAGS):
            raise ValueError(f"the learner must have {len(RAIN_LAGS)} inputs, one for each lag")
        return self


class LearnedDailySettings(DailySettings):
    """The settings that regressors of daily temperature share."""

    lags: int = Field(default=7, ge=1, le=60, description="Earlier days that a forecast may read")
    select_lags: bool = Field(
        default=True, description="Whether to drop needless lags by backward elimination"
    )


class LearnedAnomaly(DailyModel):
    """A regressor of the temperature anomaly on the lags in `chosen`, where 1 is yesterday.

    An output beyond ±`limit_c` counts as 0, and as a fallback. Outside its training rows an RBF
    network can be so steep that a simulated path would never come back.
    """

    chosen: tuple[int, ...]
    learner: AnyLearner
    limit_c: float = Field(ge=0, le=1000)

    @classmethod
    def fit_with(
        cls, learn: FitLearner, history: Station, train: Period, settings: LearnedDailySettings
    ) -> Self:
        """Choose the lags, then fit to the whole training period."""
        mean, rows, _ = training_anomalies(history, train, settings)
        lags, actual = rows.lags[rows.fittable], rows.actual[rows.fittable]
        kept = needed_columns(lags, actual, learn) if settings.select_lags else range(settings.lags)
        model = cls(
            lags=settings.lags,
            mean=mean,
            variance=SeasonalCurve(origin=mean.origin, constant=0),
            chosen=tuple(k + 1 for k in kept),
            learner=learn(lags[:, kept], actual),
            limit_c=output_limit(actual),
        )
        return model.with_variance(history, train, settings.variance_harmonics)

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        return self.learner.predict(lags[:, np.array(self.chosen) - 1])

    def output_limit(self) -> float:
        return self.limit_c

    def formulas(self) -> list[str]:
        return [f"{self.learner.summary()} over {', '.join(f'T{k}' for k in self.chosen)}"]

    @model_validator(mode="after")
    def _one_lag_an_input(self) -> Self:
        count = self.learner.inputs.width
        if len(self.chosen) != count or not all(1 <= k <= self.lags for k in self.chosen):
            raise ValueError(f"{count} inputs need as many chosen lags, from 1 to {self.lags}")
        return self


class EitherSettings(RainSettings, LearnedDailySettings):  # pyright: ignore[reportIncompatibleVariableOverride]
    """The settings of a regressor that serves both targets.

    The defaults are those for rain. `for_temperature` has the ones that differ.
    """

    for_temperature: ClassVar[Mapping[str, Any]] = {}

    index: Literal["rain", "temperature"] = Field(default="rain", description="What to forecast")  # pyright: ignore[reportIncompatibleVariableOverride]

    @model_validator(mode="before")
    @classmethod
    def _defaults_suit_the_index(cls, given: Any) -> Any:
        daily = isinstance(given, dict) and given.get("index") == "temperature"
        return {**cls.for_temperature, **given} if daily else given

    @model_validator(mode="after")
    def _every_change_has_an_effect(self) -> Self:
        read, unread, other = RainSettings, LearnedDailySettings, "temperature"
        if self.index == other:
            read, unread, other = unread, read, "rain"
        for name, field in unread.model_fields.items():
            if name not in read.model_fields and getattr(self, name) != field.default:
                fix = f"Leave it out, or use {setting('index', other)}"
                raise ValueError(f"{name} has no effect on a model of {self.index}. {fix}")
        return self


Learned = LearnedRain | LearnedAnomaly


class EitherModel:
    """A regressor that serves both targets. Its `fit` and `load` give the model of one of them."""

    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    @staticmethod
    def fit_with(
        learn: FitLearner, history: Station, train: Period, settings: EitherSettings
    ) -> Learned:
        """The model of the target that `index` names."""
        if settings.index == "temperature":
            return LearnedAnomaly.fit_with(learn, history, train, settings)
        target, lags, actual = training_arrays(history, train, settings)
        return LearnedRain(target=target, learner=learn(lags, actual))

    @staticmethod
    def load(stored: Mapping[str, Any]) -> Learned:
        """Rebuild a model from `stored()`. Raises `ValueError` on a damaged one."""
        return (LearnedAnomaly if "chosen" in stored else LearnedRain).load(stored)
