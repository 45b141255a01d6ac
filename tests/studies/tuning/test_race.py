"""The race and its tests, on scores that are made up."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from evoray.studies.tuning.proposals import draw
from evoray.studies.tuning.race import Configuration, Race, best_first, worse
from evoray.studies.tuning.tuning_file import read_tuning
from tests.studies.tuning.tunings import DIAL, write_tuning


@pytest.mark.parametrize("seed", range(5))
def test_the_comparisons_are_those_of_a_two_way_analysis_of_the_ranks(seed):
    # Conover's comparisons are Fisher's least significant difference, on ranks.
    n, k = 9, 6
    scores = (np.random.default_rng(seed).normal(size=(n, k)) + 0.6 * np.arange(k)).round(1)
    ranks = stats.rankdata(scores, axis=1)
    means, freedom = ranks.mean(axis=0), (n - 1) * (k - 1)
    error = np.sqrt(2 * ((ranks - means) ** 2).sum() / freedom / n)
    expected = 2 * stats.t.sf((means - means.min()) / error, freedom) < 0.05
    assert expected.any() and worse(scores).tolist() == expected.tolist()


@pytest.mark.parametrize("candidates", [2, 6])
def test_equal_candidates_are_seldom_dropped_however_instances_differ(candidates):
    random = np.random.default_rng(1)
    tables = random.normal(size=(300, 10, candidates)) + 100 * random.normal(size=(300, 10, 1))
    assert 0 < np.mean([worse(table).any() for table in tables]) < 0.08


def test_two_candidates_take_six_straight_losses():
    scores = np.arange(1, 7)[:, None] * [1.0, 0.9]
    assert not worse(scores[:5]).any() and worse(scores).tolist() == [True, False]


def test_failures_rank_last_and_ties_drop_nobody():
    assert best_first(np.array([[0, 1], [0, 1], [math.inf, 1]])) == [1, 0]
    assert worse(np.array([[1, math.inf]] * 6)).tolist() == [False, True]
    for same in (1.0, math.inf):
        assert not worse(np.full((6, 3), same)).any()


@given(
    axes=st.integers(1, 20),
    instances=st.integers(5, 80),
    budget=st.integers(20, 600),
    batch=st.integers(1, 200),
    noise=st.sampled_from([0.01, 0.3, 10]),
)
def test_any_race_keeps_its_budget_and_repeats_no_run(axes, instances, budget, batch, noise):
    random, asked = np.random.default_rng(budget), []
    race = Race(Configuration(0, None, {"x": 0.5}), axes, instances, budget, batch)

    def score(wanted):
        asked.extend(wanted)
        return [each.values["x"] + noise * random.normal() for each, _ in wanted]

    race.run(lambda r, n: [Configuration(r, {}, {"x": random.random()}) for _ in range(n)], score)
    assert len(set(asked)) == len(asked) == race.spent <= budget
    assert race.newcomers and all(5 <= len(each.scores) <= instances for each in race.newcomers)
    assert len(race.alive[0].scores) == len(race.preset.scores) == max(k for _, k in asked) + 1


def planted_race(tmp_path, seed):
    search = DIAL + '\nshape = ["flat", "round"]'
    tuning = read_tuning(write_tuning(tmp_path, search, seed=seed, budget=1000))
    race = Race(Configuration(0, None, tuning.start.values), 3, 40, 1000, 20)
    random = np.random.default_rng(seed)
    hardness = random.normal(size=40)

    def score(wanted):
        return [miss(each) + hardness[k] + 0.05 * random.normal() for each, k in wanted]

    race.run(lambda number, places: draw(tuning, number, places, race), score)
    return race


def miss(candidate):
    dial, gear, shape = (candidate.values[name] for name in ("dial", "gear", "shape"))
    return abs(dial - 0.7) + abs(gear - 6) / 9 + (shape != "round")


@pytest.mark.parametrize("seed", [1, 2])
def test_later_rounds_close_in_on_a_planted_best(tmp_path, seed):
    race = planted_race(tmp_path, seed)
    best = race.alive[0].values
    assert (best["dial"], best["gear"]) == (pytest.approx(0.7, abs=0.05), 6)
    first, last = ([miss(c) for c in race.newcomers if c.round == k] for k in (1, race.rounds))
    assert np.median(last) < np.median(first) / 2
    assert race.preset.dropped
    assert np.median([len(c.scores) for c in race.newcomers if miss(c) > 1]) == 5
