"""The models that are not evolved, which an evolved one has to beat."""

from .autoregression import Autoregression as Autoregression
from .climatology import Climatology
from .climatology import ClimatologySettings as ClimatologySettings
from .climatology import MonthlyMeans as MonthlyMeans
from .reference import Baselines as Baselines

__all__ = ["Climatology"]
