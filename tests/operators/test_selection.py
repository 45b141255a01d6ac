import numpy as np
import pytest
from scipy import stats

from evoray.operators.selection import tournament
from tests.operators.checks import rng


@pytest.mark.parametrize("size", [1, 2, 4])
def test_each_rank_wins_as_often_as_the_closed_form_says(size):
    ranks, count = rng().permutation(10), 200_000
    wins = np.bincount(tournament(ranks.astype(float), count, size, rng(size)), minlength=10)
    chances = ((10 - ranks) ** size - (9 - ranks) ** size) / 10**size
    assert stats.chisquare(wins, count * chances).pvalue > 0.001


def test_equals_win_equally_often():
    assert stats.chisquare(np.bincount(tournament(np.ones(7), 20_000, 4, rng()))).pvalue > 0.001


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_unfit_win_only_among_themselves(bad):
    winners = tournament(np.array([bad, 1.0]), 20_000, 3, rng())
    assert np.mean(winners == 0) == pytest.approx(1 / 8, abs=0.01)
