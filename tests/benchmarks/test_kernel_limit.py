"""The limit follows from the instructions that a population needs."""

import numpy as np
import pytest

from benchmarks import kernel_limit
from benchmarks.race.contender import Task
from benchmarks.race.evoray_run import plain_problem


def test_instructions_are_counted_by_node_and_for_each_error():
    problem = plain_problem(Task(0), np.ones((2, 9), "f4"), np.ones(9, "f4"))
    trees = [[["div", "sqrt", "x0", "add", "x0", "x1"]], [["x1"]]]
    population = problem.genome.from_tokens(trees, [[], []])
    assert kernel_limit.instructions_of(problem, population) == [2 + 1 + 1 + 2 * 6, 1, 1]


def test_the_busier_of_the_divider_and_the_other_units_sets_the_limit():
    units = kernel_limit.Units(simple=1, division=10, root=20)
    assert (units.least_seconds([25, 1, 1]), units.least_seconds([35, 1, 1])) == (30, 35)


@pytest.mark.bench
def test_a_dry_run_prints_every_operation(capsys):
    kernel_limit.main(["--quick", "--seeds", "1"])
    first_words = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line}
    assert first_words >= {*kernel_limit.INSTRUCTIONS, "1", "On"}
