"""The benchmark runs, and its baseline computes what evoray does."""

import re

import numpy as np
import pytest

from benchmarks import deap_arma, gp_arma_speed
from evoray.problems.temperature.seasonal import GPARMA
from tests.problems.specimens import STATION, TEST, TRAIN, make_problem, random_population, unpacked


@pytest.mark.bench
def test_a_dry_run_prints_both_contenders_and_the_ratio(capsys):
    gp_arma_speed.main(["--quick", "--seeds", "1"])
    printed = capsys.readouterr().out
    assert "GP-ARMA 60 x 3 on synthetic-1" in printed
    for contender in ("evoray", r"DEAP \+ NumPy"):
        assert re.search(rf"^{contender} +median +[\d.]+ +237( +[\d.]+){{3}}$", printed, re.M)
    assert re.search(r"Ratio of median times: \d", printed)


def test_the_deap_fitness_is_evorays():
    settings = GPARMA.Settings(validation_years=0)
    table = GPARMA.training_matrix(STATION.before(TEST.first), TRAIN, settings).table
    problem = make_problem(GPARMA, table, max_initial_depth=3)
    population = random_population(problem, 200)
    fitness = deap_arma.Fitness(GPARMA.inputs(settings), table, horizon=6)
    with np.errstate(all="ignore"):
        theirs = [fitness(each.trees[0]) for each in unpacked(problem, population)]
    np.testing.assert_allclose(theirs, problem.evaluate(population).fitness, rtol=1e-3)
