"""The core: genomes, packed populations, the kernel, and the coordinator of a search."""

from . import primitives
from .archive import Archive
from .errors import InputError
from .evaluator import Evaluator
from .genes import Categorical, Integer, Real
from .genome import Genome, Individual
from .notation import formula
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
