import random

import numpy as np
import pyarrow as pa
import pytest
from deap import gp

from evoray.engine import Evaluator, Genome, Individual, InputError
from evoray.engine import primitives as p
from evoray.engine.kernel.instructions import BLOCK
from tests.engine.genomes import BINARY, GENOMES, arithmetic, random_individuals, random_population
from tests.engine.reference import SPECIAL, deap_output, kernel_output, table_of

ROWS = [1, 15, 33, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK, 3 * BLOCK + 17]
EXACT = Genome({"f": arithmetic((*BINARY, p.neg, p.sqrt))})
ALL = GENOMES["arithmetic"]


def make_table(rows, special=0.0):
    rng = np.random.default_rng(rows)
    values = rng.normal(0, 3, (4, rows))
    values = np.where(rng.random(values.shape) < special, rng.choice(SPECIAL, values.shape), values)
    return table_of(**dict(zip(["x", "y", "z", "target"], values, strict=True)))


def both(genome, trees, table):
    population = genome.from_deap([Individual([tree]) for tree in trees])
    wanted = [deap_output(tree, genome.trees["f"], table) for tree in trees]
    return Evaluator(genome, table).outputs(population), np.array(wanted)


def trees_of(genome, count, seed, depth):
    return [each.trees[0] for each in random_individuals(genome, count, seed, depth)]


@pytest.mark.parametrize("rows", ROWS)
def test_ieee_operations_equal_deaps_exactly(rows):
    got, wanted = both(EXACT, trees_of(EXACT, 80, rows, depth=6), make_table(rows, special=0.2))
    np.testing.assert_array_equal(got, wanted)


def test_trees_from_deaps_own_generator():
    random.seed(3)
    trees = [gp.PrimitiveTree(gp.genHalfAndHalf(EXACT.trees["f"], 0, 7)) for _ in range(100)]
    np.testing.assert_array_equal(*both(EXACT, trees, make_table(300, special=0.1)))


@pytest.mark.parametrize("rows", ROWS[2:])
@pytest.mark.parametrize("name", ["arithmetic", "subclasses"])
def test_whole_trees_of_all_functions_are_close_to_deaps(name, rows):
    got, wanted = both(GENOMES[name], trees_of(GENOMES[name], 80, rows, 4), make_table(rows))
    close = np.isclose(got, wanted, rtol=1e-3, atol=1e-4, equal_nan=True)
    # A last-place difference grows without bound in the likes of sin(exp(x)).
    assert close.mean() > 0.98


@pytest.mark.parametrize("name", ["arithmetic", "subclasses"])
def test_every_node_is_its_function_of_its_arguments(name):
    """Checked one node at a time, so that no error can build up and every row must agree."""
    genome, table = GENOMES[name], make_table(BLOCK + 40, special=0.2)
    pset, evaluator = genome.trees["f"], Evaluator(genome, table)

    def checked_output(tree):
        if not issubclass(tree[0].ret, pset.ret):
            return np.full(table.num_rows, tree[0].value, np.float32)
        got = evaluator.outputs(genome.from_deap([Individual([tree])]))[0]
        arguments, at = [], 1
        while at < len(tree):
            span = tree.searchSubtree(at)
            arguments.append(checked_output(gp.PrimitiveTree(tree[span])))
            at = span.stop
        if arguments:
            with np.errstate(all="ignore"):
                wanted = pset.context[tree[0].name](*arguments)
            meaningful = ~(np.abs(arguments[0]) > 1e17) | (tree[0].name not in ("sin", "cos"))
            atol = 2e-7 if tree[0].name in ("sin", "cos") else 2e-38
            np.testing.assert_allclose(got[meaningful], wanted[meaningful], rtol=1e-6, atol=atol)
        return got

    for tree in trees_of(genome, 60, seed=1, depth=5):
        checked_output(tree)


@pytest.mark.parametrize(
    ("tokens", "x", "wanted"),
    [
        (["div", "x", "0.0"], [5, 0, np.inf], [1, 1, 1]),
        (["sqrt", "x"], [-4, 0], [2, 0]),
        (["log", "x"], [0, -1], [0, 0]),
        (["pow", "x", ("c", 2.75)], [-2, 16], [-8, 2048]),
        (["pow", "x", ("c", 2.5)], [-2, 4], [4, 32]),
        (["pow", "x", ("c", -0.25)], [-9, 0], [1, np.inf]),
        (["pow", "x", ("c", 0.0)], [-9, 0], [1, 1]),
        (["pow", "x", ("c", 4.75)], [-2, 16], [-32, 2**19]),
        (["cos", "x"], [0, 1e-5, np.pi], [1, 1, -1]),
        (["sin", "x"], [0, np.pi / 2, -np.pi / 2], [0, 1, -1]),
        (["exp", "x"], [0, -np.inf], [1, 0]),
        (["gain"], [0, 0], [1.5, 1.5]),
    ],
)
def test_worked_cases(tokens, x, wanted):
    assert kernel_output(ALL, tokens, x=x).tolist() == wanted


@pytest.mark.parametrize("leaf", ["x", ("c", 1.0)])
def test_trees_larger_than_the_first_scratch_space(leaf):
    leaning_left = ["add"] * 2000 + [leaf] * 2001
    leaning_right = ["add", "neg", "neg", leaf] * 2000 + [leaf]
    for tokens in (leaning_left, leaning_right):
        assert (kernel_output(ALL, tokens, x=np.ones(BLOCK + 1)) == 2001).all()


def test_each_tree_of_an_individual_is_its_own():
    pset, table = EXACT.trees["f"], make_table(300)
    genome = Genome({"a": pset, "b": pset})
    individuals = random_individuals(genome, 20)
    for tree in range(2):
        got = Evaluator(genome, table).outputs(genome.from_deap(individuals), tree)
        wanted = [deap_output(each.trees[tree], pset, table) for each in individuals]
        np.testing.assert_array_equal(got, wanted)


@pytest.mark.parametrize("rows", ROWS)
@pytest.mark.parametrize("floor", [-np.inf, 0.0])
def test_rmse_equals_numpys(rows, floor):
    table, population = make_table(rows), random_population(ALL, 150, rows)
    evaluator = Evaluator(ALL, table)
    outputs = evaluator.outputs(population).astype(np.float64)
    errors = np.maximum(outputs, floor) - table["target"].to_numpy()
    wanted = np.where(np.isfinite(outputs).all(axis=1), np.sqrt((errors**2).mean(axis=1)), np.inf)

    scores = evaluator.rmse(population, "target", floor=floor)
    # Squares are summed in float32, so an error near 1e19 counts as infinite.
    overflowed = (wanted > 1e17) & np.isinf(scores.fitness)
    np.testing.assert_allclose(scores.fitness[~overflowed], wanted[~overflowed], rtol=1e-6)
    assert scores.work.node_rows + scores.work.node_rows_saved == len(population.symbols) * rows


def test_a_score_does_not_depend_on_the_rest_of_the_population():
    evaluator, population = Evaluator(ALL, make_table(600)), random_population(ALL, 100)
    together = evaluator.rmse(population, "target").fitness.tolist()
    alone = [evaluator.rmse(population.take([k]), "target").fitness[0] for k in range(100)]
    assert together == alone


def test_minus_infinity_does_not_hide_under_the_floor():
    evaluator = Evaluator(ALL, table_of(x=[1, -np.inf], y=[0, 0], z=[0, 0]))
    assert evaluator.rmse(ALL.from_tokens([[["x"]]], [[]]), "y", floor=0.0).fitness[0] == np.inf


def test_an_empty_population_has_no_scores():
    assert len(Evaluator(ALL, make_table(9)).rmse(random_population(ALL, 0), "target")) == 0


def test_sliced_chunked_and_other_numeric_columns():
    table = pa.table(
        {
            "x": pa.array(np.arange(400, dtype=np.float32)),
            "y": pa.chunked_array([range(100), range(100, 400)]),
            "z": pa.array([0.5] * 399 + [None]),
        }
    ).slice(3)
    population = ALL.from_tokens([[["add", "x", "mul", "y", "z"]]], [[]])
    got = Evaluator(ALL, table).outputs(population)[0]
    np.testing.assert_array_equal(got, [*(1.5 * np.arange(3, 399)), np.nan])


def test_what_the_kernel_cannot_run_is_named():
    with pytest.raises(InputError, match="'z'"):
        Evaluator(ALL, table_of(x=[1], y=[1]))
