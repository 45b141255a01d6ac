"""Stock DEAP operators on four types, whose order in a set follows the hash seed."""

import operator
import zlib
from functools import partial

from deap import gp

from evoray.engine import Genome
from evoray.operators import DeapBreeder
from evoray.problems import StandardProblem


class ByName(type):
    def __hash__(cls):
        return hash(cls.__name__)


Word, Count, Truth, Letter = (ByName(name, (), {}) for name in ("Word", "Count", "Truth", "Letter"))


class Words(StandardProblem):
    def make_genome(self):
        pset = gp.PrimitiveSetTyped("words", [Word, Count], Word)
        pset.addPrimitive(operator.add, [Word, Letter], Word)
        pset.addPrimitive(len, [Word], Count)
        pset.addPrimitive(operator.lt, [Count, Count], Truth)
        pset.addPrimitive(lambda n: chr(97 + n % 26), [Count], Letter, name="letter")
        pset.addPrimitive(lambda c, a, b: a if c else b, [Truth, Word, Word], Word, name="either")
        pset.addTerminal(True, Truth)
        pset.addTerminal("e", Letter, name="e")
        return Genome({"word": pset})

    def make_breeder(self):
        pset = self.genome.trees["word"]
        return DeapBreeder(
            self.genome,
            self.settings,
            generate=partial(gp.genFull, pset, 3, 4),
            mate=gp.cxOnePoint,
            mutate=partial(gp.mutNodeReplacement, pset=pset),
        )

    def fitness(self, candidate):
        """As good as random, so that any other path ends at another model."""
        return zlib.crc32((candidate.function()("a", 3) + candidate.formula()).encode())
