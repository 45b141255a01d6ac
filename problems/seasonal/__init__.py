"""Monthly temperature indices, months ahead (Agapitos, O'Neill and Brabazon, 2012)."""

from .model import SeasonalModel
from .problem import GPAR, GPARMA, GSR

__all__ = ["GPAR", "GPARMA", "GSR", "SeasonalModel"]
