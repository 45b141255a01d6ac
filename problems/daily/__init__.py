"""Daily temperature by evolved formulas (Alexandridis, Kampouridis and Cramer, 2017)."""

from .model import DailyFormulas as DailyFormulas
from .problem import DailyGP

__all__ = ["DailyGP"]
