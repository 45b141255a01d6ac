"""Problems and trees for the tests of symbolic regression."""

import numpy as np
import pyarrow as pa

from evoray.engine.expressions.expression import expression_of
from evoray.operators import StandardBreeder
from evoray.problems.regression import Regression, RegressionSettings


def noisy(rows):
    rng = np.random.default_rng(rows)
    a, b = rng.uniform(0.5, 3, (2, rows))
    return {"a": a, "b": b, "y": 2 * np.exp(-0.7 * a) + np.sin(1.4 * b) + rng.normal(0, 0.05, rows)}


def problem_on(columns, **settings):
    return Regression(RegressionSettings(target="y", **settings), pa.table(columns))


def tree(problem, *nodes):
    """A population of one, from names and numbers in prefix order."""
    tokens = [node if isinstance(node, str) else ("constant", float(node)) for node in nodes]
    return problem.genome.from_tokens([[tokens]], [[]])


def random_trees(problem, count, seed=0):
    return StandardBreeder(problem.genome, problem.settings).initial(
        count, np.random.default_rng(seed)
    )


def expressions(problem, population):
    return [expression_of(problem.genome, population, k) for k in range(len(population))]
