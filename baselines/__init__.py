"""The models that are not evolved, which an evolved one has to beat."""

from .autoregression import Autoregression as Autoregression
from .beside import Baselines as Baselines
from .climatology import Climatology
from .climatology import ClimatologySettings as ClimatologySettings
from .monthly_means import MonthlyMeans as MonthlyMeans

__all__ = ["Climatology"]
