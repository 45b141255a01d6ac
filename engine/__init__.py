"""The core: genomes, primitives, packed populations, and the coordinator of a search.

`kernel` runs trees in compiled code, and `expressions` writes and simplifies them as formulas.
"""

from ..runtime.errors import InputError
from . import primitives
from .archive import Archive
from .expressions.notation import formula
from .genes import Categorical, Integer, Real
from .genome import Genome, Individual
from .kernel.evaluator import Evaluator
from .population import Population
from .problem import Breeder, Problem
from .problem import Evaluate as Evaluate
from .scores import Scores
from .scores import Work as Work
from .settings import SearchSettings

__all__ = [
    "Archive",
    "Breeder",
    "Categorical",
    "Evaluator",
    "Genome",
    "Individual",
    "InputError",
    "Integer",
    "Population",
    "Problem",
    "Real",
    "Scores",
    "SearchSettings",
    "formula",
    "primitives",
]
