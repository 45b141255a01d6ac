import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from evoray.engine import Archive, Genome, Integer, Scores
from tests.engine.genomes import arithmetic

GENOME = Genome({"f": arithmetic()}, [Integer("label", 0, 99)])
entries = st.lists(
    st.tuples(st.integers(1, 6), st.sampled_from([1.0, 2.0, 3.0, 4.0, np.inf, np.nan])),
    min_size=2,
    max_size=20,
)


def scored(entries):
    trees = [[["neg"] * (size - 1) + ["x"]] for size, _ in entries]
    population = GENOME.from_tokens(trees, [[k] for k in range(len(entries))])
    return population, Scores(np.array([fitness for _, fitness in entries]))


@given(entries)
def test_it_keeps_those_that_nothing_as_small_has_matched(entries):
    finite = sorted((size, f, k) for k, (size, f) in enumerate(entries) if np.isfinite(f))
    wanted = [k for n, (_, f, k) in enumerate(finite) if all(f < e[1] for e in finite[:n])]
    wanted = wanted or [min(range(len(entries)), key=lambda k: entries[k][0])]

    population, scores = scored(entries)
    archive = Archive.of(population, scores)
    assert archive == Archive(population.take(wanted), scores.take(wanted))
    assert archive.champion == population.take(wanted[-1:])
    assert archive.best_fitness == scores.fitness.min()


@given(entries, st.data())
def test_merging_equals_archiving_all_at_once(entries, data):
    population, scores = scored(entries)
    halves = np.split(np.arange(len(entries)), [data.draw(st.integers(1, len(entries) - 1))])
    first, second = (Archive.of(population.take(half), scores.take(half)) for half in halves)
    assert first.merged(second) == Archive.of(population, scores)
    rest = population.take(halves[1]), scores.take(halves[1])
    assert first.after(*rest) == Archive.of(population, scores)
