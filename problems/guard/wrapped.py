"""What the guard takes from the problem that it wraps: the trees and the operators."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...engine import Breeder, Genome, Problem
from ...engine.grammar import VARIABLE
from ...operators import StandardBreeder
from ...runtime.errors import InputError
from .fitness import BRANCHES
from .settings import GuardSettings

_FIX = "or give the guard its own trees with @with_guard(genome=function_of_the_settings)."


@dataclass(frozen=True)
class Wrapped:
    """A problem's class, and the arguments of its `with_guard`."""

    problem: type[Problem]
    genome: Callable[[Any], Genome] | None
    branch_on: tuple[str, ...]

    def trees(self, settings: GuardSettings) -> Genome:
        """The trees to evolve. They depend on no data, so a stored model can rebuild them."""
        genome = self.genome(settings) if self.genome else self._call("make_genome", settings)
        name = self.problem.__name__
        if genome.genes:
            genes = ", ".join(gene.name for gene in genome.genes)
            raise InputError(
                f"{name} has genes ({genes}), which the guard's fitness cannot use. Remove them, "
                f"{_FIX}"
            )
        if self.branch_on and len(genome.trees) < BRANCHES:
            raise InputError(
                f"{name}: branch_on chooses among {BRANCHES} trees, but the genome has "
                f"{len(genome.trees)}. Add trees, or leave branch_on out."
            )
        return genome

    def columns(self, genome: Genome) -> list[str]:
        """The columns that the trees and the rule can read."""
        variables = (each.name for each in genome.grammar.symbols if each.kind == VARIABLE)
        return list(dict.fromkeys([*variables, *self.branch_on]))

    def breeder(self, search: Problem) -> Breeder:
        """The problem's own operators, unless they were written for another genome."""
        if self.genome:
            return StandardBreeder(search.genome, search.settings)
        return self._call("make_breeder", search.settings, genome=search.genome)

    def _call(self, method: str, settings: GuardSettings, **attributes: Genome) -> Any:
        # The problem's `__init__` would expect the table of its own `training_matrix`.
        bare = object.__new__(self.problem)
        vars(bare).update(attributes, settings=settings)
        try:
            return getattr(bare, method)()
        except AttributeError as error:
            if error.obj is not bare:
                raise
            raise InputError(
                f"{self.problem.__name__}.{method} reads self.{error.name}, but the guard calls it "
                f"with no data and without __init__. Use self.settings and class attributes, {_FIX}"
            ) from None
