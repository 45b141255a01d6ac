"""The wavelet network as a model of daily temperature."""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, model_validator

from ....runtime.errors import DataError
from ....weather import DailyModel, DailySettings, Floats, Period, SeasonalCurve, Station
from ....weather.schema import StrictModel, Weight
from ....weather.seasons import added_terms
from ....weather.temperature.daily import Anomalies, Harmonics, output_limit, training_anomalies
from ....weather.temperature.daily_model import KNOWN_DAYS
from ....weather.temperature.indices import daily_mean
from .cycles import CyclicMean
from .network import Network
from .selection import ValidatedNetwork, identify

_ROWS_A_LAG = 20
_LEAST_DEVIATION_C = 0.01


class WaveletSettings(DailySettings):
    """Where the choice of lags, units and cycles starts and ends."""

    lags: int = Field(default=7, ge=1, le=14, description="Earlier days to choose the inputs from")
    harmonics: Harmonics = 1
    max_cycles: int = Field(
        default=8, ge=0, le=30, description="Most cycles that wavelet analysis adds to the mean"
    )
    min_units: int = Field(default=0, ge=0, le=10, description="Fewest hidden units to try")
    max_units: int = Field(default=5, ge=0, le=10, description="Most hidden units to try")
    significance: float = Field(
        default=0.05, gt=0, le=1, description="Level at which a lag is kept; 1 keeps them all"
    )

    @model_validator(mode="after")
    def _units_are_a_range(self) -> Self:
        if self.min_units > self.max_units:
            raise ValueError(f"min_units must be at most max_units, which is {self.max_units}")
        return self


class HiddenUnit(StrictModel):
    """`weight` × a product of Mexican hats, one for each input. All are in °C."""

    weight: Weight
    translations: tuple[Weight, ...]
    dilations: tuple[Annotated[float, Field(ge=1e-6, le=1e6)], ...]


class SelectionStep(StrictModel):
    """A row of the paper's Table 1. Errors are mean squares, in training and held out."""

    inputs: tuple[int, ...]
    units: NonNegativeInt
    error: float
    risk: float


class Wavelet(DailyModel):
    """Daily temperature by a wavelet network (Alexandridis, Kampouridis and Cramer, 2017).

    `inputs` are the lags that it reads, and `links` their direct weights. An output that is not
    within ±`limit_c` counts as 0, and as a fallback.
    """

    Settings: ClassVar[type[WaveletSettings]] = WaveletSettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    mean: CyclicMean  # pyright: ignore[reportIncompatibleVariableOverride]
    inputs: tuple[Annotated[int, Field(ge=1)], ...] = Field(min_length=1, max_length=14)
    constant: Weight
    links: tuple[Weight, ...]
    units: tuple[HiddenUnit, ...]
    limit_c: float = Field(ge=0, le=1000)
    selection: tuple[SelectionStep, ...] = ()

    @classmethod
    def fit(cls, history: Station, train: Period, settings: WaveletSettings) -> Self:
        """Find the mean's cycles, then the network's lags and units, then the variance."""
        mean, lags, actual = _training_rows(history, train, settings)
        scale = max(float(actual.std()), _LEAST_DEVIATION_C)
        sizes = range(settings.min_units, settings.max_units + 1)
        steps = identify(lags / scale, actual / scale, sizes, settings.significance)
        inputs, network = steps[-1].lags, steps[-1].network.scaled(scale)
        units = zip(network.weights, network.translations, network.dilations, strict=True)
        model = cls(
            lags=max(inputs),
            mean=mean,
            variance=SeasonalCurve(origin=mean.origin, constant=0),
            inputs=inputs,
            constant=network.constant,
            links=tuple(network.links),
            units=tuple(
                HiddenUnit(weight=weight, translations=tuple(centres), dilations=tuple(widths))
                for weight, centres, widths in units
            ),
            limit_c=output_limit(actual),
            selection=tuple(_summary(step, lags, actual, scale) for step in steps),
        )
        return model.with_variance(history, train, settings.variance_harmonics)

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        shape = len(self.units), len(self.inputs)
        network = Network(
            self.constant,
            np.array(self.links),
            np.array([unit.weight for unit in self.units]),
            np.reshape([unit.translations for unit in self.units], shape),
            np.reshape([unit.dilations for unit in self.units], shape),
        )
        return network(lags.T[np.array(self.inputs) - 1])

    def output_limit(self) -> float:
        return self.limit_c

    def formulas(self) -> list[str]:
        terms = [(link, f"T{k}") for k, link in zip(self.inputs, self.links, strict=True)]
        for unit in self.units:
            shapes = zip(self.inputs, unit.translations, unit.dilations, strict=True)
            factors = (
                f"hat((T{k} {'+' if centre < 0 else '-'} {abs(centre):.4g})/{width:.4g})"
                for k, centre, width in shapes
            )
            terms.append((unit.weight, "*".join(factors)))
        return [f"{self.constant:.4g}{added_terms(terms)}"]

    def describe(self) -> list[str]:
        step, *rest = super().describe()
        hat = ["hat(z) = (1 - z^2) * exp(-z^2/2)"] if self.units else []
        choices = [
            f"  lags {' '.join(map(str, each.inputs))}: units {each.units}, mean squared error "
            f"{each.error:.4g}, held out {each.risk:.4g}"
            for each in self.selection
        ]
        return [f"T0 = {step}", *hat, *rest, "", "The networks on the way to this one:", *choices]

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        if max(self.inputs) != self.lags:
            raise ValueError(f"lags must be the furthest of the inputs, {max(self.inputs)}")
        shapes = (each for unit in self.units for each in (unit.translations, unit.dilations))
        if any(len(each) != len(self.inputs) for each in (self.links, *shapes)):
            raise ValueError(
                f"{len(self.inputs)} inputs need as many links, translations and dilations"
            )
        return self


def _training_rows(
    history: Station, train: Period, settings: WaveletSettings
) -> tuple[CyclicMean, Floats, Floats]:
    """The mean, and the anomalies to fit to: lags × rows, and the target."""
    # Gaps are judged as for the other models, so that further lags refuse no station of theirs.
    near = settings.model_copy(update={"lags": min(settings.lags, KNOWN_DAYS)})
    curve, days = training_anomalies(history, train, near)[0], train.days()
    mean = CyclicMean.extending(curve, days, daily_mean(history, days), settings.max_cycles)
    rows = Anomalies.of(history, mean, days, settings.lags)
    if (count := rows.fittable.sum()) < _ROWS_A_LAG * settings.lags:
        raise DataError(
            f"{history.source} has too many gaps in {train} for a wavelet network: only {count} "
            f"days follow {settings.lags} known ones. Choose another period, or lower lags."
        )
    return mean, rows.lags[rows.fittable].T.copy(), rows.actual[rows.fittable]


def _summary(step: ValidatedNetwork, lags: Floats, actual: Floats, scale: float) -> SelectionStep:
    errors = step.network.scaled(scale)(lags[np.array(step.lags) - 1]) - actual
    return SelectionStep(
        inputs=step.lags,
        units=len(step.network.weights),
        error=round(float(np.mean(errors**2)), 6),
        risk=round(step.risk * scale**2, 6),
    )
