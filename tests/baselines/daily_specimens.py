"""Stations simulated from the daily models' equations, by a plain loop."""

import math

import numpy as np

from evoray.weather import Period, Station

TRAIN, TEST = Period.parse("1991:2000"), Period.parse("2001")


def hat(z):
    return (1 - z * z) * math.exp(-z * z / 2)


def simulated(step, mean, deviation=2.0, period="1991:2001", seed=0):
    """`step` reads the anomalies so far. The others are given the years elapsed, and the month."""
    days = Period.parse(period).days()
    dates = days.tolist()
    years = (np.cumsum([(day.month, day.day) != (2, 29) for day in dates]) - 1) / 365
    months = np.array([day.month for day in dates])
    size = deviation(years, months) if callable(deviation) else deviation
    anomalies = [0.0] * 14
    for shock in (size * np.random.default_rng(seed).standard_normal(len(days))).tolist():
        anomalies.append(step(anomalies) + shock)
    columns = dict.fromkeys(["tmax_c", "tmin_c", "tavg_c"], mean(years) + anomalies[14:])
    return Station.from_columns("simulated", "simulated.csv", days, columns)


def annual(years):
    return 12 + 0.1 * years + 9 * np.sin(2 * np.pi * years - 1.9)


def fitted(kind, station, train=TRAIN, **settings):
    return kind.fit(station, train, kind.Settings(**settings))
