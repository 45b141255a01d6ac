"""Station files, the targets and lag matrices made from them, and what a forecaster is."""

from .arrays import Days, Floats, column_view
from .errors import DataError
from .forecaster import Forecast, Forecaster, Target
from .gaps import Gaps
from .lags import RAIN_LAGS, LagMatrix
from .period import Period, month_index
from .rain import RainSettings, RainTotal
from .station import Station
from .station_csv import read_station, write_station
from .synthetic import synthetic_station

__all__ = [
    "RAIN_LAGS",
    "DataError",
    "Days",
    "Floats",
    "Forecast",
    "Forecaster",
    "Gaps",
    "LagMatrix",
    "Period",
    "RainSettings",
    "RainTotal",
    "Station",
    "Target",
    "column_view",
    "month_index",
    "read_station",
    "synthetic_station",
    "write_station",
]
