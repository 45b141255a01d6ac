import numpy as np
import pytest
from scipy import stats

from evoray.engine import Genome, InputError, Real
from evoray.operators.genes.crossover import RuleCrossover, rule_list_crossover, uniform_crossover
from evoray.operators.genes.mutation import random_genes
from tests.engine.genomes import GENES, GENOMES
from tests.operators.checks import check_genes, rng

RULES, WIDTH, LENGTH, COUNT = 12, 5, 60, 12_000
TABLES = Genome(genes=[Real(f"g{k}", 0, 1) for k in range(LENGTH + 2)]).gene_tables
GENE_ROWS = np.array([[0.0] * (LENGTH + 2), [1.0] * (LENGTH + 2)])
PARENTS, ALL = np.tile([0, 1], (COUNT, 1)), np.ones(COUNT, bool)


def origins(kind, rules=(RULES, WIDTH), crossing=ALL):
    """For each child and gene, 1 where it came from the second parent."""
    return rule_list_crossover(TABLES, GENE_ROWS, PARENTS, crossing, rules, rng(), kind).astype(int)


def follows(values, chances):
    counts = np.bincount(values.ravel(), minlength=len(chances))
    return stats.chisquare(counts, values.size * np.array(chances)).pvalue > 0.001


def coin_tosses(bits):
    """Whether each pair of neighbouring columns looks like two fair coins."""
    return follows(2 * bits[:, ::2] + bits[:, 1::2], [1 / 4] * 4)


def test_split_points_are_one_to_twelve_and_anywhere():
    genes = origins(RuleCrossover.SPLIT_POINTS)[:, :LENGTH]
    splits = np.diff(genes) != 0
    assert not genes[:, 0].any()
    assert follows(splits.sum(axis=1) - 1, [1 / 12] * 12)
    assert follows(np.nonzero(splits)[1], [1 / 59] * 59)


def test_whole_rules_come_from_the_first_parent_with_chance_s_in_twelve():
    rules = origins(RuleCrossover.WHOLE_RULES)[:, :LENGTH].reshape(-1, RULES, WIDTH)
    assert (rules == rules[:, :, :1]).all()
    chances = np.mean([stats.binom.pmf(range(13), 12, s / 12) for s in range(1, 12)], axis=0)
    assert follows(RULES - rules[:, :, 0].sum(axis=1), chances)


def test_each_rule_has_its_own_split():
    rules = origins(RuleCrossover.SPLIT_EACH_RULE)[:, :LENGTH].reshape(-1, RULES, WIDTH)
    assert (np.diff(rules) >= 0).all()
    tails = rules.sum(axis=2)
    assert follows(6 * tails[:, ::2] + tails[:, 1::2], [1 / 36] * 36)


def test_uniform_takes_each_gene_from_either():
    assert coin_tosses(origins(RuleCrossover.UNIFORM))
    assert coin_tosses(uniform_crossover(TABLES, GENE_ROWS, PARENTS, ALL, rng()).astype(int))


@pytest.mark.parametrize("kind", RuleCrossover)
def test_genes_after_the_rules_cross_uniformly(kind):
    assert coin_tosses(origins(kind)[:, LENGTH:])


def test_the_four_are_picked_equally_often():
    def switches(kind):
        return np.mean(np.diff(origins(kind)[:, :LENGTH]) != 0, axis=0)

    mixture = np.mean([switches(kind) for kind in RuleCrossover], axis=0)
    assert switches(None) == pytest.approx(mixture, abs=0.02)


def test_unmarked_children_are_their_first_parent():
    crossing = rng().random(COUNT) < 0.5
    assert origins(RuleCrossover.UNIFORM, crossing=crossing).any(axis=1).tolist() == list(crossing)


@pytest.mark.parametrize("kind", RuleCrossover)
@pytest.mark.parametrize("rules", [(1, 1), (1, 7), (2, 3), (7, 1)])
def test_children_stay_in_type_and_order(kind, rules):
    tables = GENOMES["no_trees"].gene_tables
    genes, parents = random_genes(tables, 50, rng()), rng().integers(50, size=(COUNT, 2))
    before = genes.copy()
    check_genes(GENES, rule_list_crossover(tables, genes, parents, ALL, rules, rng(), kind))
    np.testing.assert_array_equal(genes, before)


def test_rules_longer_than_the_chromosome_are_refused():
    with pytest.raises(InputError, match=r"13\D+5\b"):
        origins(None, rules=(13, 5))
