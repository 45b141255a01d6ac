"""Station files, the targets and lag matrices made from them, and what a forecaster is."""

from .arrays import Days as Days
from .arrays import Floats as Floats
from .arrays import column_view as column_view
from .daily import DailyMean, DailySettings
from .daily_model import DailyModel
from .errors import DataError
from .forecaster import Forecast, Forecaster, Target
from .gaps import Gaps
from .indices import TemperatureIndex
from .lags import RAIN_LAGS, LagMatrix
from .monthly import MonthlyIndex, MonthlySettings
from .period import Period
from .period import month_index as month_index
from .rain import RainSettings, RainTotal
from .reading import read_station
from .seasons import SeasonalCurve
from .station import Station
from .station_csv import write_station
from .synthetic import synthetic_station

__all__ = [
    "RAIN_LAGS",
    "DailyMean",
    "DailyModel",
    "DailySettings",
    "DataError",
    "Forecast",
    "Forecaster",
    "Gaps",
    "LagMatrix",
    "MonthlyIndex",
    "MonthlySettings",
    "Period",
    "RainSettings",
    "RainTotal",
    "SeasonalCurve",
    "Station",
    "Target",
    "TemperatureIndex",
    "read_station",
    "synthetic_station",
    "write_station",
]
