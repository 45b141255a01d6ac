from collections import Counter

import numpy as np
import pytest
from scipy import stats

from evoray.engine import Genome
from evoray.operators.trees.initialisation import ramped_half_and_half
from tests.engine.genomes import BINARY, GENOMES, QUARTERS, arithmetic
from tests.operators.checks import rng, space_of, trees_of

GENOME = Genome({"f": arithmetic(BINARY)})


def first_trees(genome, count, **settings):
    space = space_of(genome, **settings)
    return trees_of(genome, ramped_half_and_half(space, np.empty((count, 0)), rng()))


def test_half_are_full_and_spread_evenly_over_the_depths():
    trees = first_trees(GENOME, 800, min_initial_depth=3, max_initial_depth=6)
    assert Counter((tree.height, len(tree)) for tree in trees[::2]) == {
        (depth, 2 ** (depth + 1) - 1): 100 for depth in range(3, 7)
    }
    grown = trees[1::2]
    assert {tree.height for tree in grown} == set(range(1, 7))
    assert all(tree.height <= full.height for tree, full in zip(grown, trees[::2], strict=True))
    assert len({len(tree) for tree in grown}) > 12


def test_symbols_are_drawn_with_their_chances():
    names = Counter(n.name for t in first_trees(GENOME, 500, constant_chance=0.2) for n in t)
    terminals = ("ARG0", "ARG1", "ARG2", "c", "0.0", "-2.5", "gain")
    functions = [names[function.__name__] for function in BINARY]
    leaves = np.array([names[name] for name in terminals])
    assert stats.chisquare(functions).pvalue > 0.001
    expected = leaves.sum() * np.array([0.8 / 3] * 3 + [0.2 / 4] * 4)
    assert stats.chisquare(leaves, expected).pvalue > 0.001


@pytest.mark.parametrize(
    ("genome", "name", "ranges"),
    [(GENOME, "c", [(-5, -1), (0.5, 3)]), (GENOMES["python_drawn"], "drawn", [(10, 20)])],
)
def test_constants_are_uniform_within_equally_likely_ranges(genome, name, ranges):
    values = [n.value for t in first_trees(genome, 500) for n in t if n.name == name]

    def cdf(x):
        return np.mean([stats.uniform.cdf(x, low, high - low) for low, high in ranges], axis=0)

    assert len(set(values)) == len(values) > 300
    assert stats.kstest(values, cdf).pvalue > 0.001


def test_every_listed_value_is_drawn():
    trees = first_trees(GENOMES["subclasses"], 500)
    assert {n.value for t in trees for n in t if n.name == "exponent"} == set(QUARTERS)
