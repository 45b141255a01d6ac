"""Station files, the targets and lag matrices made from them, and what a forecaster is."""

from ..runtime.errors import DataError
from ..storage.arrays import Days as Days
from ..storage.arrays import Floats as Floats
from ..storage.arrays import column_view as column_view
from .forecaster import Forecast, Forecaster, Target
from .gaps import Gaps
from .period import Period
from .period import month_index as month_index
from .rainfall.lags import RAIN_LAGS, LagMatrix
from .rainfall.total import RainSettings, RainTotal
from .reading import read_station
from .seasons import SeasonalCurve
from .station import Station
from .station_csv import write_station
from .synthetic import synthetic_station
from .temperature.daily import DailyMean, DailySettings
from .temperature.daily_model import DailyModel
from .temperature.indices import TemperatureIndex
from .temperature.monthly import MonthlyIndex, MonthlySettings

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
