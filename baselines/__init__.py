"""The models that are not evolved, which an evolved one has to beat."""

from .autoregression import Autoregression
from .beside import Baselines
from .climatology import Climatology, ClimatologySettings
from .monthly_means import MonthlyMeans

__all__ = ["Autoregression", "Baselines", "Climatology", "ClimatologySettings", "MonthlyMeans"]
