import numpy as np
import pytest

from evoray.engine import Genome
from evoray.operators.trees.crossover import subtree_crossover
from evoray.operators.trees.mutation import mutate_trees
from tests.engine.genomes import BINARY, GENOMES, arithmetic, individuals_of, random_population
from tests.operators.checks import rng, space_of, trees_of

PSET = arithmetic(BINARY)
ONE, THREE = Genome({"f": PSET}), Genome(dict.fromkeys("abc", PSET))
with_trees = pytest.mark.parametrize("name", ["arithmetic", "subclasses", "decisions"])


def replacements(host, child):
    """Every subtree of the child that, put in place of one of the host's, would give the child."""
    for cut in range(min(len(host), len(child))):
        old, new = host.searchSubtree(cut), child.searchSubtree(cut)
        if host[:cut] == child[:cut] and host[old.stop :] == child[new.stop :]:
            yield child[new]


def subtrees(tree):
    return [tree[tree.searchSubtree(k)] for k in range(len(tree))]


def labelled(label):
    """A tree of seven nodes whose leaves all carry one number."""
    return ["add", *(["mul", ("c", label), ("c", label)] * 2)]


@with_trees
def test_a_child_is_its_first_parent_with_one_subtree_of_the_second(name):
    genome = GENOMES[name]
    population, parents = random_population(genome, 30, depth=3), rng().integers(30, size=(100, 2))
    crossing = np.ones((100, 1), bool)
    children = subtree_crossover(space_of(genome), population, parents, crossing, rng())
    trees, changed = trees_of(genome, population), 0
    for child, (host, donor) in zip(trees_of(genome, children), parents, strict=True):
        if child != trees[host]:
            changed += 1
            assert any(new in subtrees(trees[donor]) for new in replacements(trees[host], child))
    assert changed > 80


def test_trees_cross_with_the_same_branch_and_only_where_marked():
    population = THREE.from_tokens(
        [[labelled(10 * parent + branch) for branch in range(3)] for parent in range(3)], [[]] * 3
    )
    parents, crossing = np.tile([2, 1], (100, 1)), rng().random((100, 3)) < 0.5
    children = subtree_crossover(space_of(THREE), population, parents, crossing, rng())
    for child, marks in zip(individuals_of(THREE, children), crossing, strict=True):
        for branch, tree in enumerate(child.trees):
            labels = {node.value for node in tree if node.name == "c"}
            assert labels <= {20 + branch, 10 + branch}
            assert (10 + branch in labels) == marks[branch]


def test_crossover_reaches_the_limits_exactly():
    population = ONE.from_tokens([[labelled(1)]], [[]])
    parents, crossing = np.zeros((300, 2), np.int64), np.ones((300, 1), bool)

    def largest(**limit):
        children = subtree_crossover(space_of(ONE, **limit), population, parents, crossing, rng())
        return max((tree.height, len(tree)) for tree in trees_of(ONE, children))

    assert largest(max_depth=3) == (3, 11)
    assert largest(max_size=9) == (3, 9)


def mutants(genome, population, share, **settings):
    mutating = np.ones((len(population), population.trees), bool)
    return mutate_trees(space_of(genome, **settings), population, mutating, share, rng())


@pytest.mark.parametrize("name", ["arithmetic", "subclasses", "decisions", "python_drawn"])
def test_point_mutation_changes_one_node(name):
    genome = GENOMES[name]
    population = random_population(genome, 300)
    children = mutants(genome, population, 0, inner_bias=0.5)
    assert children.offsets.tolist() == population.offsets.tolist()
    differs = (children.symbols != population.symbols) | (children.values != population.values)
    changes = np.add.reduceat(differs.astype(int), population.offsets[:-1])
    assert changes.max() == 1
    assert changes.mean() > 0.95


@pytest.mark.parametrize("bias", [0, 0.64, 1])
def test_the_point_is_an_inner_node_with_the_set_chance(bias):
    population = ONE.from_tokens([[labelled(9)]], [[]]).take([0] * 5000)
    children = mutants(ONE, population, 0, inner_bias=bias)
    differs = (children.symbols != population.symbols) | (children.values != population.values)
    inner, leaf = bias / 3, (1 - bias) / 4
    wanted = [inner, inner, leaf, leaf, inner, leaf, leaf]
    assert differs.reshape(-1, 7).mean(axis=0) == pytest.approx(wanted, abs=0.025)


def test_subtree_mutation_regrows_one_subtree_of_up_to_four_levels():
    population = ONE.from_tokens([[labelled(9)]], [[]]).take([0] * 400)
    [host] = trees_of(ONE, population.take([0]))
    children = trees_of(ONE, mutants(ONE, population, 1, inner_bias=0))
    assert {child.height for child in children} == {2, 3, 4, 5, 6}
    for child in children:
        assert sum(node == host[2] for node in child) == 3
        assert any(host[2] not in new for new in replacements(host, child))


@pytest.mark.parametrize("share", [0, 1])
def test_unmarked_trees_do_not_mutate(share):
    population = THREE.from_tokens([[labelled(9)] * 3], [[]]).take([0] * 50)
    mutating = rng().random((50, 3)) < 0.5
    children = mutate_trees(space_of(THREE), population, mutating, share, rng())
    original = trees_of(THREE, population)[0]
    changed = [[tree != original for tree in c.trees] for c in individuals_of(THREE, children)]
    assert changed == mutating.tolist()
