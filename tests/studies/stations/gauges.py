"""Small station files whose units, dates and stations a test chooses."""

import numpy as np

from evoray.weather import Station, synthetic_station


def gauge(seed=1, first=2009, last=2013):
    """Rain alone, in whole tenths of an inch."""
    whole = synthetic_station(seed, first, last)
    rain = (np.rint(whole.values("prcp_mm") / 2.54) * 2.54).round(2)
    return Station.from_columns("gauge", "gauge", whole.span.days(), {"prcp_mm": rain})


def rows(station, years=None):
    pairs = zip(station.span.days().tolist(), station.values("prcp_mm").tolist(), strict=True)
    return [(day, mm) for day, mm in pairs if years is None or day.year in years]


def write_named(path, stations, years=None):
    """A table that names its stations, in millimetres."""
    lines = [f"{id},{day},{mm}" for id, each in stations.items() for day, mm in rows(each, years)]
    path.write_text("\n".join(["station,date,prcp_mm", *lines, ""]))
    return path


def write_unsaid(path, station, years=None):
    """A table in inches, under names that say nothing. `UNSAID` are its keys."""
    lines = [f"{day:%d/%m/%Y},{mm / 25.4:.1f}" for day, mm in rows(station, years)]
    path.write_text("\n".join(["date,bucket", *lines, ""]))
    return path


UNSAID = {"units": "in", "column": "prcp=bucket", "date_format": "dmy", "missing": "-99"}
FLAGS = [f"--{key.replace('_', '-')}={value}" for key, value in UNSAID.items()]
KEYS = [f'{key} = "{value}"' for key, value in UNSAID.items()]
