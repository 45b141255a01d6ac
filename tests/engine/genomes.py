"""Genomes of many shapes, and random individuals made without the operators under test."""

import functools
import random

import numpy as np
from deap import gp

from evoray.engine import Categorical, Genome, Individual, Integer, Real
from evoray.engine import primitives as p

BINARY = (p.add, p.sub, p.mul, p.div)
UNARY = (p.neg, p.sqrt, p.log, p.exp, p.sin, p.cos)
QUARTERS = [k / 4 for k in range(-16, 17) if k]


class Operand: ...


class Series(Operand): ...


class Constant(Operand): ...


class Exponent: ...


class Truth: ...


class Answer: ...


def choose(condition, a, b):
    return np.where(condition, a, b)


def arithmetic(functions=(*BINARY, p.pow, *UNARY)):
    """One type, with every sort of terminal."""
    pset = gp.PrimitiveSetTyped("arithmetic", [float] * 3, float)
    pset.renameArguments(ARG0="x", ARG1="y", ARG2="z")
    for function in functions:
        pset.addPrimitive(function, [float] * (1 if function in UNARY else 2), float)
    pset.addEphemeralConstant("c", p.uniform((-5, -1), (0.5, 3)), float)
    pset.addTerminal(0.0, float)
    pset.addTerminal(-2.5, float)
    pset.addTerminal(1.5, float, name="gain")
    return pset


def subclasses():
    """Subtypes, and two types that have only terminals."""
    pset = gp.PrimitiveSetTyped("subclasses", [Series] * 2, Series)
    pset.renameArguments(ARG0="x", ARG1="y")
    for function in BINARY:
        pset.addPrimitive(function, [Series, Operand], Series)
    pset.addPrimitive(p.pow, [Series, Exponent], Series)
    pset.addPrimitive(p.sqrt, [Series], Series)
    pset.addEphemeralConstant("c", p.uniform((-500, 500)), Constant)
    pset.addEphemeralConstant("exponent", p.one_of(QUARTERS), Exponent)
    return pset


def decisions():
    """Arity 3, and two types with no terminal, the root's among them: no tree is under 6 nodes."""
    pset = gp.PrimitiveSetTyped("decisions", [float] * 2, Answer)
    pset.addPrimitive(choose, [Truth, float, float], Answer, name="answer")
    pset.addPrimitive(choose, [Truth, float, float], float)
    pset.addPrimitive(np.less, [float, float], Truth)
    pset.addPrimitive(np.greater, [float, float], Truth)
    pset.addPrimitive(np.logical_and, [Truth, Truth], Truth)
    pset.addPrimitive(np.logical_not, [Truth], Truth)
    pset.addPrimitive(p.add, [float, float], float)
    return pset


def python_drawn():
    """An untyped set whose ephemeral constant only Python can draw."""
    pset = gp.PrimitiveSet("python", 1)
    pset.addPrimitive(p.add, 2)
    pset.addPrimitive(p.mul, 2)
    pset.addEphemeralConstant("drawn", functools.partial(random.uniform, 10, 20))
    return pset


def only_leaves():
    return gp.PrimitiveSetTyped("leaves", [float] * 2, float)


GENES = (
    Categorical("colour", ("red", "green", "blue")),
    Integer("fixed", 7, 7),
    Real("lower", 0.05, 0.65, below="upper"),
    Real("upper", 0.35, 0.95),
    Integer("count", -2, 3),
    Real("floor", 0, 1, step=0.4, start=(0.1, 0.6), below="ceiling"),
    Real("ceiling", 0, 1, step=0.4, start=(0.4, 0.9)),
)
_SHARED = subclasses()
GENOMES = {
    "arithmetic": Genome({"f": arithmetic()}),
    "subclasses": Genome({"f": subclasses()}),
    "decisions": Genome({"f": decisions()}),
    "python_drawn": Genome({"f": python_drawn()}),
    "only_leaves": Genome({"f": only_leaves()}),
    "no_trees": Genome(genes=GENES),
    "hybrid": Genome({"a": _SHARED, "b": decisions(), "c": _SHARED}, GENES),
}


def random_tree(pset, depth, rnd):
    """A DEAP tree of about that depth. DEAP's own generator fails on most of these sets."""

    def grow(slot, levels):
        leaves, functions = pset.terminals[slot], pset.primitives[slot]
        if leaves and (not functions or levels <= 0 or rnd.random() < 0.2):
            leaf = rnd.choice(leaves)
            return [leaf() if isinstance(leaf, type) else leaf]
        if levels <= 0:
            functions = [f for f in functions if slot not in f.args]
        function = rnd.choice(functions)
        return [function, *(node for each in function.args for node in grow(each, levels - 1))]

    return gp.PrimitiveTree(grow(pset.ret, depth))


def random_individuals(genome, count, seed=0, depth=4):
    def value(gene):
        draw = random.uniform if isinstance(gene, Real) else random.randint
        return float(draw(gene.low, gene.high))

    state = random.getstate()
    random.seed(seed)
    individuals = [
        Individual(
            [random_tree(pset, depth, random) for pset in genome.trees.values()],
            [value(gene) for gene in genome.genes],
        )
        for _ in range(count)
    ]
    random.setstate(state)
    return individuals


def random_population(genome, count, seed=0, depth=4):
    return genome.from_deap(random_individuals(genome, count, seed, depth))


def individuals_of(genome, population):
    return [genome.to_deap(population, k) for k in range(len(population))]
