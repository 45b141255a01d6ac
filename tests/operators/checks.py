"""What a valid individual is, read from DEAP's types and the genes' declarations alone."""

import numpy as np
from deap import gp

from evoray.engine import Real
from evoray.engine.primitives import RandomConstant
from evoray.operators import BreedingSettings
from evoray.operators.trees.space import TreeSpace
from tests.engine.genomes import individuals_of


def rng(seed=0):
    return np.random.default_rng(seed)


def space_of(genome, **settings):
    return TreeSpace(genome, BreedingSettings(**settings))


def trees_of(genome, population, position=0):
    return [each.trees[position] for each in individuals_of(genome, population)]


def check_tree(tree, pset):
    slots = [pset.ret]
    for node in tree:
        slot = slots.pop()
        assert issubclass(node.ret, slot)
        if isinstance(node, gp.Primitive):
            assert node in pset.primitives[slot]
            slots += reversed(node.args)
        elif isinstance(type(node), gp.MetaEphemeral):
            assert type(node) in pset.terminals[slot]
            draw = type(node).func
            ranges = draw.ranges if isinstance(draw, RandomConstant) else [draw.args]
            assert any(low <= node.value <= high for low, high in ranges)
        else:
            assert node in pset.terminals[slot]
    assert not slots


def check_genes(declared, genes):
    columns = dict(zip((gene.name for gene in declared), genes.T, strict=True))
    for gene in declared:
        values = columns[gene.name]
        assert ((gene.low <= values) & (values <= gene.high)).all()
        if not isinstance(gene, Real):
            assert (values % 1 == 0).all()
        elif gene.below:
            assert (values < columns[gene.below]).all()


def check_population(genome, population, max_depth, max_size):
    for individual in individuals_of(genome, population):
        for tree, pset in zip(individual.trees, genome.trees.values(), strict=True):
            check_tree(tree, pset)
            assert tree.height <= max_depth
            assert len(tree) <= max_size
    check_genes(genome.genes, population.genes)
    assert genome.is_valid(population)
