import numpy as np
import pytest
from scipy import stats

from evoray.engine import Genome, Integer, Real
from evoray.operators.genes.mutation import in_order, mutate_genes, random_genes
from tests.engine.genomes import GENES, GENOMES
from tests.operators.checks import check_genes, rng

COUNT = 30_000
ALL = np.ones(COUNT, bool)


def mutants(genes, values, mutating=ALL, among=slice(None)):
    start = np.tile(np.array(values, float), (COUNT, 1))
    return mutate_genes(Genome(genes=genes).gene_tables, start, mutating, rng(), among)


def test_first_values_are_uniform_over_the_start_range():
    genome = Genome(genes=[Integer("n", -2, 2), Real("r", 0, 9, start=(1, 3))])
    whole, real = random_genes(genome.gene_tables, COUNT, rng()).T
    values, counts = np.unique(whole, return_counts=True)
    assert values.tolist() == [-2, -1, 0, 1, 2]
    assert stats.chisquare(counts).pvalue > 0.001
    assert stats.kstest(real, stats.uniform(1, 2).cdf).pvalue > 0.001


def test_genes_stay_in_type_and_order_however_long_they_mutate():
    tables, generator = GENOMES["no_trees"].gene_tables, rng()
    genes = random_genes(tables, 1000, generator)
    for _ in range(50):
        check_genes(GENES, genes)
        genes = mutate_genes(tables, genes, ALL[:1000], generator)


def test_one_free_gene_changes_in_each_marked_chromosome():
    genes = [Integer("a", 0, 1), Integer("fixed", 0, 0), Real("b", 0, 1), Real("c", 0, 1, step=0.1)]
    mutating = rng().random(COUNT) < 0.5
    changed = mutants(genes, [0] * 4, mutating) != 0
    assert changed.sum(axis=1).tolist() == mutating.tolist()
    assert stats.chisquare(changed.sum(axis=0)[[0, 2, 3]]).pvalue > 0.001
    assert mutants(genes, [0] * 4, among=slice(1, 3)).any(axis=0).tolist() == [0, 0, 1, 0]
    assert not mutants(genes, [0] * 4, among=slice(1, 2)).any()


@pytest.mark.parametrize("value", [-1, 1, 3])
def test_a_whole_gene_becomes_any_other_value(value):
    values, counts = np.unique(mutants([Integer("n", -1, 3)], [value]), return_counts=True)
    assert values.tolist() == [n for n in range(-1, 4) if n != value]
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_real_without_a_step_is_drawn_from_its_whole_range():
    values = mutants([Real("r", 2, 5, start=(2, 3))], [2.5]).ravel()
    assert stats.kstest(values, stats.uniform(2, 3).cdf).pvalue > 0.001


def test_the_step_is_normal():
    values = mutants([Real("r", -9, 9, step=0.1)], [1]).ravel()
    assert stats.kstest(values, stats.norm(1, 0.1).cdf).pvalue > 0.001
    assert stats.normaltest(values).pvalue > 0.001


@pytest.mark.parametrize("bound", [1, 9])
def test_the_step_is_reflected_at_a_bound(bound):
    values = mutants([Real("r", 1, 9, step=0.1)], [bound]).ravel()
    assert stats.kstest(abs(values - bound), stats.halfnorm(0, 0.1).cdf).pvalue > 0.001
    assert 1 <= values.min() <= values.max() <= 9


def test_a_step_far_wider_than_the_range_is_folded_into_it():
    values = mutants([Real("r", 1, 2, step=50)], [1.2]).ravel()
    assert stats.kstest(values, stats.uniform(1, 1).cdf).pvalue > 0.001


def test_pairs_that_are_crossed_or_equal_are_mended():
    genes = [Real("low", 0, 1, below="high"), Real("high", 0, 1)]
    before = np.array([[0.2, 0.8], [0.8, 0.2], [0, 0], [0.5, 0.5], [1, 1]])
    after = in_order(Genome(genes=genes).gene_tables, before.copy())
    check_genes(genes, after)
    assert after == pytest.approx(np.sort(before), abs=1e-15)
