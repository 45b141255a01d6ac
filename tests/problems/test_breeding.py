"""DGP's elite merge, and the breeding of its rules."""

import numpy as np
import pytest

from evoray.engine import Scores
from evoray.studies import run
from tests.problems import reference
from tests.problems.specimens import (
    MONTH_DAYS,
    SMALL,
    STATION,
    TEST,
    TRAIN,
    desert,
    make_problem,
    random_population,
    rule_genes,
    training_table,
    unpacked,
)


def children(problem, population, scores=None, count=2000):
    scores = scores or problem.evaluate(population)
    return problem.make_breeder().offspring(population, scores, count, np.random.default_rng(2))


@pytest.mark.parametrize("station", [STATION, desert()], ids=["usual", "desert"])
def test_the_elite_merge_equals_the_reference(station):
    problem = make_problem(table=training_table(station), elitism=0.1)
    population = random_population(problem, 60)
    breeder = problem.make_breeder()
    elite, scores = breeder.elite(population, problem.evaluate(population), problem.evaluate)

    expected = reference.elite(problem, unpacked(problem, population), count=6)
    packed = problem.genome.from_deap(expected)
    assert elite.with_genes(packed.genes) == packed
    # In a desert two rule lists can score alike but for rounding, and then either may win.
    assert elite == packed or station is not STATION
    best = [reference.dgp_scores(problem, each)[0] for each in expected]
    np.testing.assert_allclose(scores.fitness, best, rtol=1e-5)
    np.testing.assert_array_equal(scores.fitness, problem.evaluate(elite).fitness)
    np.testing.assert_array_equal(scores.details, problem.evaluate(elite).details)


@pytest.mark.parametrize(("elitism", "elite"), [(0, 0), (0.03, 3), (0.5, 50)])
def test_each_elite_costs_four_evaluations(elitism, elite):
    settings = {"population": 100, "generations": 2, "elitism": elitism}
    search = run("dgp", STATION, train=TRAIN, test=TEST, preset="paper", settings=settings).result[
        "search"
    ]
    assert search["evaluations"] == 100 + 2 * (100 - elite + 4 * elite)


def test_the_best_so_far_survives_a_worse_merge():
    finished = run(
        "dgp", STATION, train=TRAIN, test=TEST, preset="paper", settings=SMALL | {"generations": 30}
    )
    best = finished.history["best_fitness"].to_pylist()
    assert best != sorted(best, reverse=True)
    assert finished.result["search"]["best_fitness"] == min(best)


def test_genes_stay_within_table_2():
    problem = make_problem(mutation=1, tournament=1)
    first = population = random_population(problem, 300)
    for _ in range(10):
        population = children(problem, population, Scores(np.ones(300), np.ones((300, 4))), 300)

    for genes in first.genes, population.genes:
        predictor, period, lower, upper, order = genes[:, :60].reshape(-1, 12, 5).transpose(2, 0, 1)
        assert set(predictor.flat) == set(range(21))
        assert set(order.flat) == set(range(1, 7))
        assert (period == MONTH_DAYS).all()
        assert [lower.min(), lower.max()] == pytest.approx([0.05, 0.65], abs=0.02)
        assert [upper.min(), upper.max()] == pytest.approx([0.35, 0.95], abs=0.02)
        assert (lower < upper).all()
        lc, uc = genes[:, 60:].T
        assert ((lc >= 0) & (lc < uc) & (uc <= 1)).all()
    assert (first.genes[:, 60:] >= [0.05, 0.35]).all()
    assert (first.genes[:, 60:] <= [0.65, 0.95]).all()


@pytest.mark.parametrize(("rule_parents", "donor"), [("tau", 1), ("trees", 0)])
def test_rule_lists_take_the_parents_that_the_setting_names(rule_parents, donor):
    problem = make_problem(rule_parents=rule_parents, crossover=0, mutation=0, tournament=100)
    pair = random_population(problem, 2)
    fitter_then_better_tau = Scores(np.array([1, 2]), np.array([[1, 1, 1, 0.1], [2, 2, 2, 0.9]]))
    expected = pair.take([0] * 5).with_genes(pair.genes[[donor] * 5])
    assert children(problem, pair, fitter_then_better_tau, 5) == expected


def test_mutation_changes_one_rule_gene_and_steps_one_criterion():
    problem = make_problem(crossover=0)
    parent = random_population(problem, 1).with_genes(np.array([rule_genes()]))
    steps = children(problem, parent).genes - parent.genes
    rules, criteria = (steps[:, :60] != 0).sum(axis=1), (steps[:, 60:] != 0).sum(axis=1)

    assert [(rules > 0).mean(), (criteria > 0).mean()] == pytest.approx([0.3, 0.3], abs=0.04)
    assert np.mean(rules > 1) < 0.02  # only where two bounds had to change places
    assert steps[criteria == 1, 60:].sum(axis=1).std() == pytest.approx(0.1, abs=0.01)


def test_branches_never_trade_material():
    problem = make_problem(crossover=1, mutation=0, tournament=1)
    lags = [("r_t1", "r_y1"), ("r_t2", "r_y2"), ("r_t3", "r_y3")]
    parents = [[["add", pair[k], pair[k]] for pair in lags] for k in range(2)]
    bred = children(problem, problem.genome.from_tokens(parents, [rule_genes()] * 2), count=100)
    trees = [problem.genome.to_tokens(bred, k) for k in range(100)]
    for b, pair in enumerate(lags):
        assert {token for each in trees for token in each[b]} == {"add", *pair}
        assert any(set(pair) <= set(each[b]) for each in trees)
