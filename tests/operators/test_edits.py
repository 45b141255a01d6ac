import numpy as np
import pytest

from evoray.operators.trees.edits import edit_trees
from evoray.operators.trees.space import TreeSpace
from tests.problems.regression.trees import noisy, problem_on, random_trees


@pytest.mark.parametrize("functions", ["add,mul,sin", "sin", "div"])
def test_edits_keep_to_the_grammar_and_its_limits(functions):
    problem = problem_on(noisy(20), functions=functions, max_size=9, max_depth=3)
    space, rng = TreeSpace(problem.genome, problem.settings), np.random.default_rng(0)
    trees, changes = random_trees(problem, 100), set()
    for _ in range(10):
        edited = edit_trees(space, trees, np.ones(100, bool), rng)
        changes |= set(np.sign(edited.sizes() - trees.sizes()))
        trees = edited
        assert problem.genome.is_valid(trees)
        assert trees.sizes().max() <= 9
        assert max(problem.genome.to_deap(trees, k).trees[0].height for k in range(100)) <= 3
    assert changes >= {-1, 1}
