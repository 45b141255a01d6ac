"""The worked examples and tables of Cramer, Kampouridis and Freitas (2016 and 2018)."""

import numpy as np
import pytest

from evoray.problems.rainfall.dgp import DGP
from evoray.problems.rainfall.dgp.fitness import penalised
from evoray.problems.rainfall.gp import RainGP
from evoray.weather import RAIN_LAGS
from tests.problems.specimens import constant, make_problem, model_of, one, rule_genes, table_of

B1, B2, B3 = range(3)


def figure_3():
    genes = rule_genes()
    genes[0:5] = RAIN_LAGS.index("r_t1"), 31, 0.37, 0.91, 2
    genes[5:10] = RAIN_LAGS.index("r_y3"), 28, 0.22, 0.77, 2
    genes[55:60] = RAIN_LAGS.index("r_t1"), 31, 0.11, 0.64, 6
    return genes


@pytest.mark.parametrize(
    ("month", "genes", "lag", "lower", "upper", "low", "between", "high"),
    [
        pytest.param(0, figure_3(), "r_t1", 37, 91, B1, B3, B2, id="equation 4"),
        pytest.param(1, figure_3(), "r_y3", 22, 77, B1, B3, B2, id="equation 5"),
        pytest.param(11, figure_3(), "r_t1", 11, 64, B3, B2, B1, id="equation 6"),
        pytest.param(5, rule_genes(order=3), "r_t1", 30, 70, B2, B1, B3, id="order 3"),
    ],
)
def test_a_rule_chooses_the_papers_branch(month, genes, lag, lower, upper, low, between, high):
    predictor = np.arange(101)  # each value is its own percentile
    expected = np.select([predictor <= lower, predictor >= upper], [low, high], between)
    # Branch b gives b, so the error is 0 only if every row goes to the expected one.
    problem = make_problem(table=table_of(expected, month, **{lag: predictor}), penalty=0)
    individual = one(problem, [constant(b) for b in range(3)], genes)

    assert problem.evaluate(individual).fitness[0] == 0
    assert model_of(problem, individual).branches(problem.table).tolist() == expected.tolist()


def test_a_rule_is_printed_like_its_equation():
    problem = make_problem(table=table_of(np.arange(101), r_t1=10 * np.arange(101)))
    lines = model_of(problem, one(problem, [["r_t1"]] * 3, figure_3())).describe()
    assert "Jan  b1 if r_t1 <= 37.0 mm (p37), b2 if >= 91.0 mm (p91), else b3" in lines
    assert "Dec  b3 if r_t1 <= 11.0 mm (p11), b1 if >= 64.0 mm (p64), else b2" in lines


@pytest.mark.parametrize(
    ("output", "lowest", "highest", "expected"),
    [
        pytest.param(1000, 1100, np.inf, 800, id="the example of section 3.4.1"),
        (1200, 1100, np.inf, 1200),
        (600, -np.inf, 500, 800),
        (400, -np.inf, 500, 400),
        (400, 500, 1100, 200),
        (700, 500, 1100, 700),
        (1200, 500, 1100, 1400),
    ],
)
def test_the_penalty_doubles_the_overshoot(output, lowest, highest, expected):
    assert penalised(*np.array([output, lowest, highest, 2], np.float32)) == expected


@pytest.mark.parametrize(("predictor", "error"), [([0, 1, 2, 2, 9], 700), ([0, 1, 9, 2, 2], 100)])
def test_only_a_correctly_classified_row_is_penalised(predictor, error):
    # UC is 1100. The one row that goes to b3 is high (1500) or medium (900), and b3 says 1000.
    table = table_of([100, 500, 900, 1100, 1500], r_t1=predictor)
    problem = make_problem(table=table)
    genes = rule_genes(upper=0.9, criteria=(0.25, 0.75))
    assert problem.evaluate(one(problem, [constant(1000)] * 3, genes)).details[0, B3] == error


TABLE_4 = {
    "max_depth": (8, 8),
    "population": (1400, 1000),
    "crossover": (0.76, 0.99),
    "mutation": (0.69, 0.30),
    "constant_chance": (0.55, 0.32),
    "inner_bias": (0.20, 0.64),
    "elitism": (0.03, 0.03),
    "generations": (30, 70),
    "negative_constants": ((-495.36, -102.56), (-288.42, -224.31)),
    "positive_constants": ((100.77, 438.58), (210.43, 432.23)),
}


@pytest.mark.parametrize(("column", "kind"), list(enumerate([RainGP, DGP])))
def test_the_paper_preset_is_table_4_and_not_the_default(column, kind):
    settings = make_problem(kind).settings
    assert {name: getattr(settings, name) for name in TABLE_4} == {
        name: values[column] for name, values in TABLE_4.items()
    }
    assert (settings.tournament, settings.subtree_share, settings.window) == (4, 0, 31)
    assert list(kind.presets) == ["guarded", "paper"]


def test_the_paper_preset_decomposes_as_the_text_says():
    settings = make_problem().settings
    assert (settings.penalty, settings.rule_parents, settings.criterion_step) == (2, "tau", 0.1)
