"""A seasonal mean with the cycles that a wavelet analysis finds in the temperatures."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ....weather import Days, Floats, SeasonalCurve
from ....weather.least_squares import least_squares
from ....weather.schema import StrictModel
from ....weather.seasons import YEAR, added_terms, day_number, is_leap_day, seasonal_terms

_WAVELET = "db11"
_FIRST_LEVEL = 5
"""The detail of level j holds periods of 2^j to 2^(j+1) days. Shorter ones are weather."""
_FALSE_ALARMS = 0.01
_NOISE_LAGS = 7
_LEAST_AMPLITUDE_C = 0.01


class Cycle(StrictModel):
    """A sinusoid of any period, whose phase counts from the mean's origin in years of 365 days."""

    period_days: float = Field(ge=2, le=1e6)
    cos: float = Field(ge=-1e6, le=1e6)
    sin: float = Field(ge=-1e6, le=1e6)


class CyclicMean(SeasonalCurve):
    """A seasonal curve plus `cycles`."""

    cycles: tuple[Cycle, ...]

    @classmethod
    def extending(cls, curve: SeasonalCurve, days: Days, values: Floats, most: int) -> Self:
        """Add up to `most` cycles to the curve of consecutive days, and fit all terms again."""
        days, values = days[~is_leap_day(days)], values[~is_leap_day(days)]
        first, last = np.flatnonzero(~np.isnan(values))[[0, -1]]
        days, values = days[first : last + 1], values[first : last + 1]
        terms = seasonal_terms(days, curve.origin, len(curve.waves))
        elapsed, periods = terms[:, 1] * YEAR, []
        terms[:, 1] *= bool(curve.trend)
        annual = [YEAR / k for k in range(1, len(curve.waves) + 1)]
        for _ in range(most):
            period = _Regression(elapsed, values, terms).next_period([*annual, *periods])
            if period is None:
                break
            periods.append(period)
            terms = np.column_stack([terms, _sinusoid(elapsed, period)])
        known = ~np.isnan(values)
        constant, trend, *rest = least_squares(terms[known], values[known]).tolist()
        pairs = list(zip(rest[::2], rest[1::2], strict=True))
        found = zip(periods, pairs[len(annual) :], strict=True)
        return cls(
            origin=curve.origin,
            constant=constant,
            trend=trend,
            waves=tuple(pairs[: len(annual)]),
            cycles=tuple(Cycle(period_days=p, cos=cos, sin=sin) for p, (cos, sin) in found),
        )

    def at(self, days: Days) -> Floats:
        elapsed = day_number(days) - day_number(np.array([self.origin], "datetime64[D]"))
        values = super().at(days)
        for cycle in self.cycles:
            cos, sin = _sinusoid(elapsed.astype(np.float64), cycle.period_days).T
            values = values + cycle.cos * cos + cycle.sin * sin
        return values

    def formula(self) -> str:
        return super().formula() + added_terms(
            (weight, f"{function}(2*pi*years/{cycle.period_days / YEAR:.5g})")
            for cycle in self.cycles
            for weight, function in ((cycle.cos, "cos"), (cycle.sin, "sin"))
        )


class _Regression:
    """Daily values with gaps, and the terms that explain them so far."""

    def __init__(self, elapsed: Floats, values: Floats, terms: Floats) -> None:
        self._known = known = ~np.isnan(values)
        self._elapsed, self._values, self._terms = elapsed[known], values[known], terms[known]

    def next_period(self, taken: Sequence[float]) -> float | None:
        """The period that stands out most from the noise, if it is significant."""
        length = len(self._known)
        proposed = (self._refined(each) for each in _peaks(self._residuals(self._terms), taken))
        periods = [each for each in proposed if all(_apart(each, p, length) for p in taken)]
        if not periods:
            return None
        strength, period = max((self._strength(period), period) for period in periods)
        # Rice's formula: how often the periodogram of noise crosses this level in the range tried.
        expected = length / 2**_FIRST_LEVEL * math.sqrt(strength) * math.exp(-strength)
        return period if strength > 1 and expected < _FALSE_ALARMS else None

    def _residuals(self, terms: Floats) -> Floats:
        """What the terms leave unexplained on every day, with 0 at gaps."""
        rest = np.zeros(len(self._known))
        rest[self._known] = self._values - terms @ np.linalg.lstsq(terms, self._values)[0]
        return rest

    def _residuals_with(self, period: float) -> Floats:
        return self._residuals(np.column_stack([self._terms, _sinusoid(self._elapsed, period)]))

    def _refined(self, period: float) -> float:
        """The best period near this one, or a year's harmonic that cannot be told from it."""
        from scipy.optimize import minimize_scalar

        length = len(self._known)
        best = minimize_scalar(
            lambda frequency: np.sum(self._residuals_with(length / frequency) ** 2),
            bounds=(max(length / period - 0.5, 2), length / period + 0.5),
            options={"xatol": 0.01},
        )
        frequency = float(best.x)  # pyright: ignore[reportAttributeAccessIssue]
        harmonic = YEAR / max(round(YEAR * frequency / length), 1)
        resolved = abs(frequency - length / harmonic) >= 0.5
        return round(length / frequency, 2) if resolved else harmonic

    def _strength(self, period: float) -> float:
        """A cycle's periodogram ÷ the spectrum there of an autoregression of what it leaves."""
        from scipy.linalg import solve_toeplitz

        rest, count = self._residuals_with(period), len(self._values)
        gain = np.sum(self._residuals(self._terms) ** 2) - np.sum(rest**2)
        if gain < count * _LEAST_AMPLITUDE_C**2 / 2:
            return 0.0
        lags = np.arange(_NOISE_LAGS + 1)
        covariances = np.array([rest[k:] @ rest[: len(rest) - k] / count for k in lags])
        covariances[0] += 1e-12
        filtered = np.append(1, -solve_toeplitz(covariances[:-1], covariances[1:]))
        response = abs(filtered @ np.exp(-2j * np.pi * lags / period)) ** 2
        return float(gain / 2 * response / (filtered @ covariances))


def _peaks(series: Floats, taken: Sequence[float]) -> Iterator[float]:
    """The strongest new period in each detail of the series, among those that fit in twice."""
    import pywt

    length = len(series)
    padded = np.pad(series, (0, 2 ** math.ceil(math.log2(8 * length)) - length))
    levels = int(math.log2(length / 2))
    with warnings.catch_warnings(action="ignore"):  # that the longest wavelets feel the ends
        _, *details = pywt.mra(padded, _WAVELET, levels, transform="dwt", mode="periodization")
    periods = len(padded) / np.arange(1, len(padded) // 2 + 1)
    allowed = (periods >= 2**_FIRST_LEVEL) & (periods <= length / 2)
    for period in taken:
        allowed &= _apart(periods, period, length)
    for detail in details[: levels - _FIRST_LEVEL + 1] if allowed.any() else ():
        yield float(periods[allowed][np.abs(np.fft.rfft(detail))[1:][allowed].argmax()])


def _apart(periods: Floats | float, other: float, length: int) -> NDArray[np.bool_]:
    """Whether periods can be resolved from `other`: they drift a whole cycle from it."""
    return np.abs(length / periods - length / other) >= 1


def _sinusoid(elapsed: Floats, period: float) -> Floats:
    angle = 2 * np.pi * elapsed / period
    return np.column_stack([np.cos(angle), np.sin(angle)])
