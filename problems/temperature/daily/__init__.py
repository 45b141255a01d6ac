"""Daily temperature by evolved formulas (Alexandridis, Kampouridis and Cramer, 2017)."""

from .problem import DailyGP as DailyGP
