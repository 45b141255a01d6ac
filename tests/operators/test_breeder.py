"""Every operator's children are valid, over all grammars and under tight limits."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evoray.engine import InputError, Scores
from evoray.operators import BreedingSettings, StandardBreeder
from tests.engine.genomes import GENOMES, random_population
from tests.operators.checks import check_population, rng

every_genome = pytest.mark.parametrize("genome", GENOMES.values(), ids=GENOMES)
OPERATORS = {
    "crossover": {"crossover": 1, "mutation": 0},
    "subtree": {"crossover": 0, "mutation": 1, "subtree_share": 1},
    "point": {"crossover": 0, "mutation": 1, "subtree_share": 0},
    "mixed": {},
}
chances = st.sampled_from([0, 0.3, 0.9, 1])


def breed(breeder, population, generator, count=None):
    scores = Scores(-population.sizes().astype(float))  # the largest win, and press on the limits
    return breeder.offspring(
        population, scores, len(population) if count is None else count, generator
    )


@every_genome
@pytest.mark.parametrize("operator", OPERATORS)
@settings(max_examples=6)
@given(data=st.data(), seed=st.integers(0, 2**32), constants=chances, inner=chances)
def test_children_are_well_typed_and_within_limits(genome, operator, data, seed, constants, inner):
    needs_room = any(pset.name == "decisions" for pset in genome.trees.values())
    depth = data.draw(st.integers(2 if needs_room else 1, 6))
    size = data.draw(st.integers(6 if needs_room else 1, 30))
    chosen = BreedingSettings(
        max_depth=depth,
        max_size=size,
        min_initial_depth=data.draw(st.integers(0, 6)),
        constant_chance=constants,
        inner_bias=inner,
        **OPERATORS[operator],
    )
    breeder, generator = StandardBreeder(genome, chosen), rng(seed)
    population = breeder.initial(16, generator)
    check_population(genome, population, depth, size)
    for _ in range(2):
        for _ in range(3):
            population = breed(breeder, population, generator)
        assert len(population) == 16
        check_population(genome, population, depth, size)


@every_genome
def test_only_the_given_generator_is_used(genome):
    def children(seed):
        breeder, generator = StandardBreeder(genome, BreedingSettings(mutation=1)), rng(seed)
        return breed(breeder, breeder.initial(30, generator), generator)

    first = children(1)
    random.seed(7)
    state = random.getstate()
    assert children(1) == first != children(2)
    assert random.getstate() == state


@every_genome
def test_without_variation_children_are_copies(genome):
    breeder = StandardBreeder(genome, BreedingSettings(crossover=0, mutation=0))
    population = breeder.initial(10, rng())
    originals = {population.take([k]).pack() for k in range(10)}
    children = breed(breeder, population, rng())
    assert {children.take([k]).pack() for k in range(10)} <= originals


@every_genome
@pytest.mark.parametrize("count", [0, 1, 200])
def test_any_number_of_children_from_two_parents(genome, count):
    breeder = StandardBreeder(genome, BreedingSettings(max_size=20, mutation=1))
    children = breed(breeder, breeder.initial(2, rng()), rng(), count)
    assert len(children) == count
    check_population(genome, children, 8, 20)


def test_parents_beyond_the_limits_have_valid_children_that_are_no_larger():
    genome = GENOMES["decisions"]
    population = random_population(genome, 60, depth=6)
    breeder = StandardBreeder(genome, BreedingSettings(max_depth=2, max_size=6, mutation=1))
    check_population(genome, breed(breeder, population, rng()), 99, population.sizes().max())


def test_crossover_and_mutation_are_drawn_independently():
    genome = GENOMES["no_trees"]
    breeder = StandardBreeder(genome, BreedingSettings(crossover=0.6, mutation=0.3))
    genes = [[0, 7, 0.1, 0.7, 0, 0.1, 0.7], [1, 7, 0.2, 0.8, 1, 0.2, 0.8]]
    population = genome.from_tokens([[], []], genes)
    parents = np.tile([0, 1], (20_000, 1))
    children = breeder.breed_genes(population, Scores(np.zeros(2)), parents, rng())
    copies = (children == genes[0]).all(axis=1)
    assert copies.mean() == pytest.approx((0.4 + 0.6 / 2**6) * 0.7, abs=0.01)


@pytest.mark.parametrize("limit", [{"max_depth": 1}, {"max_size": 5}])
def test_limits_that_no_tree_meets_are_refused(limit):
    with pytest.raises(InputError, match=r"'f'\D+2\D+6\D+max_depth"):
        StandardBreeder(GENOMES["decisions"], BreedingSettings(**limit))
