"""GP-ARMA written with care for speed in DEAP and NumPy: the baseline in `gp_arma_speed`.

It takes evoray's settings, primitive set and table of origins, and none of its compiled code. It
avoids DEAP's slow habits (`gp.compile`, deep copies, `creator`), runs all origins at once in
float32, moves only the windows that a tree reads, and stops at the first output that is not finite.
"""

from .fitness import Fitness
from .search import Result, Search

__all__ = ["Fitness", "Result", "Search"]
