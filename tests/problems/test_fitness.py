"""The compiled fitness against a plain reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoray.engine import Population
from evoray.problems.rainfall.dgp.fitness import percentile, tau_b
from evoray.problems.rainfall.gp import RainGP
from evoray.storage.arrays import column_view
from tests.problems import reference
from tests.problems.specimens import (
    INFINITE,
    STATION,
    ZERO,
    constant,
    desert,
    make_problem,
    one,
    random_population,
    rule_genes,
    table_of,
    training_table,
    unpacked,
)
from tests.weather.stations import with_gaps

TABLE = training_table()
TABLES = {
    "usual": TABLE,
    "desert": training_table(desert()),
    "gaps": training_table(with_gaps(STATION, "1995-03-10:1995-03-15", "2002-08-01:2002-08-09")),
    "shuffled": TABLE.take(np.random.default_rng(0).permutation(TABLE.num_rows)),
    "januaries": TABLE.filter(column_view(TABLE, "month") == 0),
    **{f"{rows} rows": TABLE.slice(20, rows) for rows in (1, 2, 15, 31, 33, 255, 256, 257)},
}
NON_FINITE = {
    "inf": INFINITE,
    "-inf": ["sub", *ZERO, *INFINITE],
    "nan": ["sub", *INFINITE, *INFINITE],
}
# The kernel's log and powers differ from NumPy's in the last bits, and a tree can magnify that.
RTOL = 1e-4


def all_scores(problem, population):
    scores = problem.evaluate(population)
    return np.column_stack([scores.fitness, scores.details])


def assert_equals_reference(problem, population):
    expected = [reference.dgp_scores(problem, each) for each in unpacked(problem, population)]
    np.testing.assert_allclose(all_scores(problem, population), expected, rtol=RTOL, atol=1e-12)


@given(st.lists(st.sampled_from([0, 0, 1, 2, 7, 300]), min_size=9, max_size=9))
def test_tau_equals_scipys(counts):
    chosen, true = np.divmod(np.repeat(np.arange(9), counts), 3)
    expected = reference.tau(chosen, true)
    assert tau_b(np.reshape(counts, (3, 3))) == pytest.approx(expected, abs=1e-12)


def test_tau_at_its_extremes():
    diagonal = np.diag([100_000, 200_000, 50_000])
    assert (tau_b(diagonal), tau_b(diagonal[::-1].copy())) == (1, -1)
    assert tau_b(np.array([[3, 4, 5], [0, 0, 0], [0, 0, 0]])) == 0


@given(st.lists(st.integers(0, 5000), min_size=1), st.floats(0, 1) | st.sampled_from([0.0, 1.0]))
def test_a_percentile_equals_numpys(values, share):
    ascending = np.sort(np.array(values, np.float32))
    assert percentile(ascending, share) == pytest.approx(np.quantile(values, share), rel=1e-6)


@pytest.mark.parametrize("name", TABLES)
def test_dgp_equals_the_reference(name):
    problem = make_problem(table=TABLES[name])
    assert_equals_reference(problem, random_population(problem, 30))


@pytest.mark.parametrize("penalty", [0, 2, 7.5])
def test_bred_individuals_equal_the_reference(penalty):
    # Unlike most random trees, these give outputs near the class bounds.
    problem, rng = make_problem(penalty=penalty), np.random.default_rng(1)
    breeder, population = problem.make_breeder(), random_population(problem, 200)
    for _ in range(8):
        population = breeder.offspring(population, problem.evaluate(population), 200, rng)
    assert_equals_reference(problem, population.span(0, 30))


@pytest.mark.parametrize("criteria", [(0, 1), (0, 1e-9), (1 - 1e-9, 1)])
@pytest.mark.parametrize("name", ["usual", "desert"])
def test_extreme_criteria_equal_the_reference(name, criteria):
    problem = make_problem(table=TABLES[name])
    trees = [["r_t2"], ["r_y1"], constant(300)]
    assert_equals_reference(problem, one(problem, trees, rule_genes(criteria=criteria)))


def test_low_wins_where_the_bounds_coincide():
    dry = [0] * 8 + [10, 20]  # every bound is 0
    problem = make_problem(table=table_of(dry, r_t1=dry))
    scores = all_scores(problem, one(problem, [constant(1), INFINITE, constant(15)], rule_genes()))
    np.testing.assert_allclose(scores, [[np.sqrt((8 * 3**2 + 2 * 5**2) / 10), 3, np.inf, 5, 1]])


def test_rules_that_always_choose_one_branch_have_no_tau():
    problem = make_problem(table=table_of([5, 6, 7]), penalty=0)
    scores = all_scores(problem, one(problem, [constant(6), INFINITE, INFINITE], rule_genes()))
    np.testing.assert_allclose(scores, [[np.sqrt(2 / 3), np.sqrt(2 / 3), np.inf, np.inf, 0]])


@pytest.mark.parametrize("kind", NON_FINITE)
@pytest.mark.parametrize("branch", range(3))
def test_a_non_finite_branch_spoils_the_fitness_and_nothing_else(branch, kind):
    problem, trees = make_problem(), [["r_t2"], ["r_y1"], ["r_y2"]]
    sound = one(problem, trees, rule_genes())
    trees[branch] = NON_FINITE[kind]
    spoilt = one(problem, trees, rule_genes())
    before, during, after = all_scores(problem, Population.join([sound, spoilt, sound]))

    assert np.isfinite(before).all()
    assert after.tolist() == before.tolist()
    before[[0, 1 + branch]] = np.inf
    assert during.tolist() == before.tolist()


def test_a_tree_may_be_infinite_on_the_rows_of_other_branches():
    problem = make_problem(table=table_of(np.arange(100), r_t1=np.arange(100)))
    inverse = ["pow", "r_t1", ("exponent", -1.0)]
    as_b1, as_b2 = [inverse, ["r_t1"], ["r_t1"]], [["r_t1"], inverse, ["r_t1"]]
    population = problem.genome.from_tokens([as_b1, as_b2], [rule_genes()] * 2)
    assert np.isfinite(problem.evaluate(population).fitness).tolist() == [False, True]


def test_a_score_does_not_depend_on_the_rest_of_the_population():
    problem = make_problem()
    population = random_population(problem, 60)
    alone = [all_scores(problem, population.take([k]))[0] for k in reversed(range(60))]
    np.testing.assert_array_equal(all_scores(make_problem(), population), alone[::-1])


def test_routing_accounts_for_every_node_and_row():
    problem = make_problem()
    population = random_population(problem, 20)
    work = problem.evaluate(population).work
    assert work.node_rows + work.node_rows_saved == len(population.symbols) * TABLE.num_rows
    assert 0 < work.node_rows < work.node_rows_saved


@pytest.mark.parametrize("name", ["usual", "desert", "1 rows", "255 rows", "257 rows"])
def test_rain_gp_equals_the_reference(name):
    problem = make_problem(RainGP, TABLES[name])
    special = [one(problem, [tree]) for tree in (constant(-50), *NON_FINITE.values())]
    population = Population.join([random_population(problem, 60), *special])
    actual = column_view(problem.table, "target")
    expected = [
        reference.rmse(reference.output(problem, each.trees[0]) - actual)
        for each in unpacked(problem, population)
    ]
    np.testing.assert_allclose(problem.evaluate(population).fitness, expected, rtol=RTOL)
