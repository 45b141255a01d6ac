"""Typed, non-numeric GP with a stock DEAP primitive set and stock DEAP operators.

    evoray run examples/even_parity.py:Parity --out out/parity

DEAP draws from the global `random`. `DeapBreeder` seeds it, so one seed gives one result.
"""

import itertools
import operator
from functools import partial
from typing import ClassVar

from deap import gp, tools

from evoray.engine import Breeder, Genome
from evoray.operators import DeapBreeder
from evoray.problems import Candidate, StandardProblem

BITS = 4
CASES = list(itertools.product([False, True], repeat=BITS))


class Parity(StandardProblem):
    """A circuit that tells whether an even number of its inputs are true."""

    presets: ClassVar = {"small": {"population": 200, "generations": 20}}

    def make_genome(self) -> Genome:
        pset = gp.PrimitiveSetTyped("circuit", [bool] * BITS, bool, prefix="bit")
        for gate in (operator.and_, operator.or_, operator.xor):
            pset.addPrimitive(gate, [bool, bool], bool)
        pset.addPrimitive(operator.not_, [bool], bool)
        return Genome({"even": pset})

    def make_breeder(self) -> Breeder:
        pset = self.genome.trees["even"]
        return DeapBreeder(
            self.genome,
            self.settings,
            generate=partial(gp.genHalfAndHalf, pset, min_=2, max_=4),
            select=partial(tools.selTournament, tournsize=5),
            mate=gp.cxOnePoint,
            mutate=partial(gp.mutUniform, expr=partial(gp.genGrow, min_=0, max_=2), pset=pset),
        )

    def fitness(self, candidate: Candidate) -> float:
        circuit = candidate.function()
        return sum(circuit(*bits) != (sum(bits) % 2 == 0) for bits in CASES)
