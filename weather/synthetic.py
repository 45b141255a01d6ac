"""A seeded weather generator, for demonstrations and tests."""

import math
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ..storage.arrays import Floats
from .period import Period
from .station import Station

# The planted signal reads the 31 days from 46 to 16 days back. For the middle day of a 31-day
# target those are exactly the days of r_t1.
_PLANTED_FROM, _PLANTED_TO = 46, 16


def synthetic_station(
    seed: int, first_year: int = 1980, last_year: int = 2016, planted: bool = False
) -> Station:
    """Invent a station without gaps. The seed picks the climate as well as the weather.

    With `planted`, rain depends strongly on an earlier 31-day total, so the lags can beat
    climatology. Without it they cannot, as at most real stations.
    """
    days = Period(date(first_year, 1, 1), date(last_year, 12, 31)).days()
    angle = 2 * math.pi * (days - days.astype("datetime64[Y]")).astype(np.float64) / 365.25
    rain_rng, temperature_rng = np.random.default_rng(seed).spawn(2)
    rain = _rain(rain_rng, angle)
    if planted:
        rain = _plant(rain)
    columns = {"prcp_mm": rain, **_temperatures(temperature_rng, angle, rain > 0)}
    name = f"synthetic-{seed}"
    return Station.from_columns(name, name, days, {k: v.round(1) for k, v in columns.items()})


def _rain(rng: np.random.Generator, angle: Floats) -> Floats:
    """A two-state Markov chain of wet days with gamma amounts, both seasonal."""
    season = rng.uniform(0.15, 0.35) * np.cos(angle - rng.uniform(0, 2 * math.pi))
    after_dry = rng.uniform(0.2, 0.32) * (1 + season)
    after_wet = after_dry + rng.uniform(0.2, 0.3)
    mean_mm = rng.uniform(5, 10) * (1 + season)
    draws = rng.random(len(angle))
    wet = [False]
    for if_dry, if_wet in np.column_stack([draws < after_dry, draws < after_wet]).tolist():
        wet.append(if_wet if wet[-1] else if_dry)
    shape = 0.8
    return np.where(wet[1:], 0.1 + rng.gamma(shape, mean_mm / shape), 0.0)


def _plant(rain: Floats) -> Floats:
    """Scale each day up after a dry spell and down after a wet one, with a sharp switch."""
    mean_total = float(rain.mean()) * (_PLANTED_FROM - _PLANTED_TO + 1)
    amounts: list[float] = rain.tolist()
    for day in range(_PLANTED_FROM, len(amounts)):
        if amounts[day] > 0:
            earlier = math.fsum(amounts[day - _PLANTED_FROM : day - _PLANTED_TO + 1])
            amounts[day] *= 2.5 if earlier < mean_total else 0.2
    return np.array(amounts)


def _temperatures(
    rng: np.random.Generator, angle: Floats, wet: NDArray[np.bool_]
) -> dict[str, Floats]:
    """A sinusoid plus AR(1) anomalies that are larger in winter. Wet days have a smaller range."""
    winter = np.cos(angle - rng.uniform(0.2, 0.5))
    normal = rng.uniform(8, 18) - rng.uniform(6, 12) * winter
    persistence = rng.uniform(0.65, 0.8)
    shocks = rng.uniform(1.6, 2.2) * (1 + 0.3 * winter) * rng.standard_normal(len(angle))
    anomalies = [0.0]
    for shock in shocks.tolist():
        anomalies.append(persistence * anomalies[-1] + shock)
    mean = normal + anomalies[1:]
    half_range = np.where(wet, 3.0, 5.0) * rng.uniform(0.6, 1.4, len(angle))
    return {"tmax_c": mean + half_range, "tmin_c": mean - half_range, "tavg_c": mean}
