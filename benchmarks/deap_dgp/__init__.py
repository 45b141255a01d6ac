"""DGP as one would write it, with care for speed, in DEAP and NumPy: the baseline in `dgp_speed`.

It takes evoray's settings, primitive set and lag matrix, and none of its compiled code. It avoids
DEAP's slow habits (`gp.compile`, deep copies, `creator`), and runs a branch on its own rows only.
"""

from .fitness import Fitness, Scored
from .search import Result, Search

__all__ = ["Fitness", "Result", "Scored", "Search"]
