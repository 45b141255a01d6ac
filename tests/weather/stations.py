"""Small stations for tests, and edits to them."""

from datetime import date

import numpy as np

from evoray.weather import Period, Station


def random_rain(period="1990:2005", seed=0):
    """Rain in tenths of a millimetre on about half of the days."""
    days = Period.parse(period).days()
    rng = np.random.default_rng(seed)
    rain = (rng.gamma(0.8, 8, len(days)) * (rng.random(len(days)) < 0.5)).round(1)
    return Station.from_columns("rain", "rain.csv", days, {"prcp_mm": rain})


def with_rain(station, amount, *periods):
    """The station with `amount` on each day of the periods."""
    days, rain = station.span.days(), station.values("prcp_mm").copy()
    for period in periods:
        rain[np.isin(days, Period.parse(period).days())] = amount
    return Station.from_columns(station.name, station.source, days, {"prcp_mm": rain})


def with_gaps(station, *periods):
    return with_rain(station, np.nan, *periods)


def rewritten_from(station, day: date):
    """The station with much heavier rain, and some gaps, from `day` on."""
    days, rain = station.span.days(), station.values("prcp_mm").copy()
    later = np.flatnonzero(days >= np.datetime64(day))
    rain[later] = 100.0
    rain[later[1::3]] = np.nan
    return Station.from_columns(station.name, station.source, days, {"prcp_mm": rain})


def with_means(days, means):
    """A station that has only these daily means, in °C."""
    return Station.from_columns("means", "means.csv", days, {"tavg_c": np.asarray(means, float)})


def without_temperature(station, *periods):
    """The station's daily means, with these periods missing."""
    days = station.span.days()
    means = (station.values("tmax_c") + station.values("tmin_c")) / 2
    for period in periods:
        means[np.isin(days, Period.parse(period).days())] = np.nan
    return with_means(days, means)


def planted_anomalies(weights, period="1981:2001", seed=0):
    """An annual wave, a trend and an autoregression, whose noise is twice as large in winter."""
    days, rng = Period.parse(period).days(), np.random.default_rng(seed)
    years = np.arange(len(days)) / 365.25
    wave = np.cos(2 * np.pi * years)
    noise = np.sqrt(5 + 3 * wave) * rng.standard_normal(len(days))
    anomalies = [0.0] * len(weights)
    for shock in noise.tolist():
        anomalies.append(shock + sum(w * anomalies[-k] for k, w in enumerate(weights, 1)))
    return with_means(days, 12 + 0.1 * years - 9 * wave + anomalies[len(weights) :])
