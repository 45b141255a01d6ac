"""Monthly temperature indices, months ahead (Agapitos, O'Neill and Brabazon, 2012)."""

from .problem import GPAR as GPAR
from .problem import GPARMA as GPARMA
from .problem import GSR as GSR
