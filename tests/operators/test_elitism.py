import numpy as np
import pytest

from evoray.engine import Individual, Scores
from evoray.operators import BreedingSettings, StandardBreeder
from evoray.operators.elitism import elite_count, elite_merge
from tests.engine.genomes import GENOMES, individuals_of, random_individuals
from tests.operators.checks import rng

GENOME = GENOMES["hybrid"]


@pytest.mark.parametrize(
    ("population", "share", "count"), [(1000, 0.03, 30), (100, 0.29, 29), (9, 0.01, 1), (9, 0, 0)]
)
def test_the_size_of_the_elite(population, share, count):
    assert elite_count(population, share) == count


def test_plain_elitism_keeps_the_best_with_their_scores():
    individuals = random_individuals(GENOME, 6)
    scores = Scores(np.array([np.nan, 3, 1, 2, 1, 2]), np.arange(6.0)[:, None])
    breeder = StandardBreeder(GENOME, BreedingSettings(elitism=0.5))
    elite, kept = breeder.elite(GENOME.from_deap(individuals), scores, evaluate=None)
    assert individuals_of(GENOME, elite) == [individuals[k] for k in (2, 4, 3)]
    assert (kept.fitness.tolist(), kept.details.ravel().tolist()) == ([1, 1, 2], [2, 4, 3])


def fitness_of(individual):
    """Coarse, so that there are ties, and sometimes NaN."""
    size = sum(map(len, individual.trees))
    return np.nan if individual.genes[0] == 0 else (size + individual.genes[4]) % 3


def last_if_nan(value):
    return np.inf if np.isnan(value) else value


@pytest.mark.parametrize("count", [0, 1, 7, 20])
def test_the_merge_equals_a_plain_reference(count):
    individuals, asked = random_individuals(GENOME, 20, seed=count, depth=2), []
    errors = rng(count).choice([1, 2, 3, 4, 5, np.nan], (20, 4))
    ranked = [sorted(range(20), key=lambda i, c=c: last_if_nan(errors[i, c])) for c in range(4)]
    wanted = []
    for k in range(count):
        donors = [individuals[order[k]] for order in ranked]
        trees = [donors[branch].trees[branch] for branch in range(3)]
        trials = [Individual(trees, donor.genes) for donor in donors]
        wanted.append(min(trials, key=lambda trial: last_if_nan(fitness_of(trial))))

    def evaluate(population):
        asked.append(len(population))
        fitness = [fitness_of(each) for each in individuals_of(GENOME, population)]
        return Scores(np.array(fitness), population.genes)

    population = GENOME.from_deap(individuals)
    elite, scores = elite_merge(population, errors[:, :3], errors[:, 3], count, evaluate)
    assert individuals_of(GENOME, elite) == wanted
    assert scores.fitness.tolist() == [last_if_nan(fitness_of(each)) for each in wanted]
    assert scores.details.tolist() == [each.genes for each in wanted]
    assert sum(asked) == 4 * count
