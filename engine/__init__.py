"""The core: genomes, packed populations, the kernel, and the coordinator of a search."""

from . import primitives
from .archive import Archive
from .errors import InputError
from .evaluator import Evaluator
from .genes import Categorical, Integer, Real
from .genome import Genome, Individual
from .notation import formula
from .population import Population
from .problem import Breeder, Evaluate, Problem
from .scores import Scores, Work
from .settings import SearchSettings

__all__ = [
    "Archive",
    "Breeder",
    "Categorical",
    "Evaluate",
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
    "Work",
    "formula",
    "primitives",
]
