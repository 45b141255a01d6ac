"""ARIMA on the daily series of window totals, forecast from the last total that is complete."""

import warnings
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from ...runtime.errors import DataError
from ...weather import Floats, Forecast, Period, RainSettings, RainTotal, SeasonalCurve, Station
from ...weather.schema import StorableModel
from ...weather.seasons import added_terms
from .common_rows import common_rows, require_a_year

_MAX_TERMS, _MAX_DIFFERENCES = 10, 2
_ITERATIONS = 200
_CONSTANT_MM = 1e-6

_Weight = Annotated[float, Field(ge=-1e3, le=1e3)]
_Weights = Annotated[tuple[_Weight, ...], Field(max_length=_MAX_TERMS)]


class ARIMASettings(RainSettings):
    """The orders are those that Cramer, Kampouridis, Freitas and Alexandridis tuned."""

    p: int = Field(default=1, ge=0, le=_MAX_TERMS, description="Autoregressive terms")
    d: int = Field(
        default=0, ge=0, le=_MAX_DIFFERENCES, description="Times that the series is differenced"
    )
    q: int = Field(default=2, ge=0, le=_MAX_TERMS, description="Moving-average terms")
    harmonics: int = Field(default=0, ge=0, le=12, description="Annual harmonics of the mean")


class ARIMA(StorableModel):
    """ARIMA on the daily series of rainfall totals.

    A day's total is `mean` plus the process, in mm. A forecast below 0 becomes 0.

    The total of day s is complete only on the morning of s + window, so every forecast is at least
    `window` steps ahead. One step ahead, all but one of its days would be known already.
    """

    model_config = ConfigDict(allow_inf_nan=False)
    Settings: ClassVar[type[ARIMASettings]] = ARIMASettings
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    target: RainTotal
    mean: SeasonalCurve
    ar: _Weights
    differences: int = Field(ge=0, le=_MAX_DIFFERENCES)
    ma: _Weights
    variance: float = Field(ge=0)
    converged: bool

    @classmethod
    def fit(cls, history: Station, train: Period, settings: ARIMASettings) -> Self:
        """Fit the mean by least squares, and the rest by exact likelihood, across any gaps."""
        target, days = RainTotal.fit(history, train, settings), train.days()
        days = days[days + (target.window - 1) <= np.datetime64(history.span.last)]
        totals = target.observed(history, days)
        require_a_year(history, days, totals, settings.max_dropped)
        mean = SeasonalCurve.fit(days, totals, settings.harmonics)
        p, d, q = order = settings.p, settings.d, settings.q
        try:
            weights, variance, converged = _estimate(totals - mean.at(days), order)
            return cls(
                target=target,
                mean=mean,
                ar=weights[:p],
                differences=d,
                ma=weights[p:],
                variance=variance,
                converged=converged,
            )
        except ValueError:  # this covers NumPy's LinAlgError and pydantic's errors
            raise DataError(
                f"{history.source}: no stable ARIMA({p},{d},{q}) fits the {target.label} of "
                f"{train}. Lower p or q, or train on more years."
            ) from None

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Each day's total in mm. Past the data's end, the forecast runs on from the last total."""
        days, gaps = common_rows(self.target, station, period)
        if not len(days):
            return Forecast(days, np.zeros(0), gaps)
        window = self.target.window
        # Totals past the data's end are missing ones, which the filter predicts.
        first = min(np.datetime64(station.span.first), days[0] - window)
        series = np.arange(first - 1, days[-1] - window + 1)
        anomalies = self.target.observed(station, series) - self.mean.at(series)
        states, readout = self._filtered(anomalies, window)
        ahead = (states[:, (days - window - series[0]).astype(np.int64)].T * readout).cumsum(axis=1)
        return Forecast(days, np.maximum(self.mean.at(days) + ahead[:, -1], 0), gaps)

    def describe(self) -> list[str]:
        """The process, and how to read it."""
        p, d, q = self._order
        return [
            *self.formulas(),
            "",
            f"ARIMA({p},{d},{q}) of the {self.target.label} from each day on, in mm. The shocks e "
            f"have variance {self.variance:.4g}.",
            f"A forecast is {self.target.window} steps ahead of the last complete total.",
            *(["a = 2*pi * (days since 1 January) / 365."] if self.mean.waves else []),
            *([] if self.converged else ["The fit did not converge. Try a lower p or q."]),
        ]

    def _filtered(self, anomalies: Floats, steps: int) -> tuple[Floats, Floats]:
        """The state after each value, and the weights that read a forecast `steps` on from one."""
        process = _process(anomalies, self._order, concentrate_scale=False)
        # The forecasts do not depend on the shocks' variance, which may be 0.
        found = process.filter(np.array([*self.ar, *self.ma, 1.0]), return_ssm=True)
        readout = found.design[0, :, 0]
        for _ in range(steps):
            readout = (readout[:, None] * found.transition[:, :, 0]).sum(axis=0)
        return found.filtered_state, readout

    @model_validator(mode="after")
    def _is_stationary(self) -> Self:
        if (abs(np.roots([1, *(-weight for weight in self.ar)])) >= 1).any():
            raise ValueError("the autoregressive weights are not stationary")
        return self

    @property
    def _order(self) -> tuple[int, int, int]:
        return len(self.ar), self.differences, len(self.ma)

    def formulas(self) -> list[str]:
        anomaly = "diff(" * self.differences + "total - mean" + ")" * self.differences
        terms = added_terms(
            (weight, f"{name}[t-{k}]")
            for name, weights in (("x", self.ar), ("e", self.ma))
            for k, weight in enumerate(weights, 1)
        )
        return [f"x[t] = e[t]{terms}", f"x = {anomaly}", f"mean = {self.mean.formula()}"]


def _estimate(
    anomalies: Floats, order: tuple[int, int, int]
) -> tuple[tuple[float, ...], float, bool]:
    """The AR and then the MA weights, the shocks' variance, and whether the search converged."""
    p, _, q = order
    if np.nanmax(anomalies) - np.nanmin(anomalies) < _CONSTANT_MM:  # as in a rainless decade
        return (0.0,) * (p + q), 0.0, True
    process = _process(anomalies, order, concentrate_scale=True)
    with warnings.catch_warnings(action="ignore"):
        if not p + q:
            return (), float(process.filter(np.zeros(0), return_ssm=True).scale), True
        found = process.fit(maxiter=_ITERATIONS, disp=False, cov_type="none")
    return tuple(found.params.tolist()), float(found.scale), bool(found.mle_retvals["converged"])


def _process(anomalies: Floats, order: tuple[int, int, int], *, concentrate_scale: bool) -> Any:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    return SARIMAX(anomalies, order=order, concentrate_scale=concentrate_scale)
