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
