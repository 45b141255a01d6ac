"""The DEAP baseline does the same job as evoray, so that their times may be compared."""

import random

import numpy as np
import pytest
from scipy.stats import ks_2samp

from benchmarks.deap_dgp import Fitness, Search
from evoray.engine import Individual
from tests.problems.specimens import (
    STATION,
    desert,
    make_problem,
    random_population,
    training_table,
    unpacked,
)


def packed(problem, scored):
    return problem.genome.from_deap([Individual(list(each.trees), each.genes) for each in scored])


def assert_alike(problem, ours, theirs):
    """Sizes, fitness, tau, LC and UC could have come from the same distributions."""

    def traits(population):
        scores = problem.evaluate(population)
        return population.sizes(), scores.fitness, scores.details[:, 3], *population.genes.T[60:]

    for one, other in zip(traits(ours), traits(theirs), strict=True):
        _, p_value = np.array(ks_2samp(one, other, method="asymp"))
        assert p_value > 1e-4


@pytest.mark.parametrize("station", [STATION, desert()], ids=["usual", "desert"])
def test_its_scores_equal_evorays(station):
    problem = make_problem(table=training_table(station))
    population, fitness = random_population(problem, 60), Fitness(problem.table, penalty=2)
    theirs = [fitness(each.trees, each.genes) for each in unpacked(problem, population)]
    ours = problem.evaluate(population)
    np.testing.assert_allclose([each.fitness for each in theirs], ours.fitness, rtol=1e-4)
    details = [[*each.branch_errors, each.tau] for each in theirs]
    np.testing.assert_allclose(details, ours.details, rtol=1e-4, atol=1e-12)


def test_its_individuals_are_well_typed_and_within_the_limits():
    problem = make_problem(population=60, generations=5, mutation=1, max_depth=4)
    for scored in Search(problem.settings, problem.table).generations(seed=1):
        population = packed(problem, scored)
        assert len(population) == 60
        assert problem.genome.is_valid(population)
        assert max(tree.height for each in scored for tree in each.trees) == 4
        lower, upper = problem.genome.gene_tables.ordered.T
        assert (population.genes[:, lower] <= population.genes[:, upper]).all()


def test_its_first_generation_is_drawn_like_evorays():
    problem = make_problem(population=1000)
    theirs = next(Search(problem.settings, problem.table).generations(seed=1))
    assert_alike(problem, random_population(problem, 1000), packed(problem, theirs))


def test_from_the_same_parents_it_merges_the_same_elite_and_breeds_like_children():
    problem, rng = make_problem(), np.random.default_rng(0)
    breeder, parents = problem.make_breeder(), random_population(problem, 200)
    for _ in range(3):
        parents = breeder.offspring(parents, problem.evaluate(parents), 200, rng)
    search, fitness = Search(problem.settings, problem.table), Fitness(problem.table, penalty=2)
    scored = [fitness(each.trees, each.genes) for each in unpacked(problem, parents)]
    scores = problem.evaluate(parents)

    elite, _ = breeder.elite(parents, scores, problem.evaluate)
    assert packed(problem, search.elite(scored)) == elite
    random.seed(0)
    theirs = packed(problem, [search.child(scored) for _ in range(1500)])
    assert_alike(problem, breeder.offspring(parents, scores, 1500, rng), theirs)


@pytest.mark.parametrize("changes", [{"subtree_share": 0.5}, {"rule_parents": "trees"}])
def test_it_refuses_settings_that_it_would_ignore(changes):
    problem = make_problem(**changes)
    with pytest.raises(ValueError, match=next(iter(changes))):
        Search(problem.settings, problem.table)
