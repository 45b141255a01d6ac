"""Algorithm 4: the chain, the mixtures and the equations."""

import itertools

import numpy as np
import pytest
from scipy import stats

from evoray.problems.rainfall.smgp.paths import Betas, DirectionChain, Mixtures, Parts, simulate
from evoray.weather import Period

DAYS = Period.parse("2003:2004").days()
CHAIN = DirectionChain(lowering_ends=0.1, raising_ends=0.25)


def sharp(*entries):
    """Betas without spread, from (day of the year, branch, a weight for each stage)."""
    days, branches, *weights = map(list, zip(*entries, strict=True))
    alpha, beta = 1e9 * np.array(weights), 1e9 * (1 - np.array(weights))
    return Betas(day=days, branch=branches, alpha=alpha.tolist(), beta=beta.tolist())


def totals(lowering, raising, equation=8, days=DAYS, branch=0, neighbours=0, chain=CHAIN):
    """Of a seasonal part of 40 and a branch of 60, as days × paths."""
    parts = Parts(*(np.full((len(days), 1), each) for each in (40.0, 60.0, branch)))
    mixtures = Mixtures.of((lowering, raising), neighbours)
    return simulate(equation, chain, mixtures, days, parts, 300, seed=1).round(1)


HALF = sharp((0, 0, 0.5))


@pytest.mark.parametrize(("down", "up"), [(0.1, 0.25), (0.8, 0.6)])
def test_runs_have_the_chains_geometric_lengths(down, up):
    raising = totals(HALF, HALF, chain=DirectionChain(lowering_ends=down, raising_ends=up)) > 100
    runs = [[(k, len(list(run))) for k, run in itertools.groupby(path)][1:-1] for path in raising.T]
    for direction, ends in ((False, down), (True, up)):
        lengths = np.array([n for path in runs for k, n in path if k == direction])
        shares = [np.mean(lengths == n) for n in range(1, 8)]
        assert shares == pytest.approx(stats.geom.pmf(range(1, 8), ends), abs=0.012)
    assert raising[0].mean() == pytest.approx(down / (down + up), abs=0.08)


def test_the_chain_is_estimated_from_neighbouring_days_only():
    raising = np.tile([True] * 4 + [False] * 6, 73)
    chain = DirectionChain.of(DAYS[:730], raising)
    assert (chain.lowering_ends, chain.raising_ends) == pytest.approx((1 / 6, 1 / 4), abs=0.003)
    apart = np.arange(730) % 10 % 6 < 3  # no change of direction is between two days in a row
    assert DirectionChain.of(DAYS[:730][apart], raising[apart]).raising_ends < 0.01


def test_a_days_totals_do_not_depend_on_the_other_days_asked_for():
    wide = Betas(day=[0], branch=[0], alpha=[[2.0]], beta=[[3.0]])
    some = [5, 6, 200, 430]
    assert np.array_equal(totals(wide, wide, days=DAYS[some]), totals(wide, wide)[some])


@pytest.mark.parametrize(
    ("equation", "lowering", "raising", "expected"),
    [
        (8, [0.6], [0.8], {60, 125}),
        (8, [0.1], [0.1], {10, 333.3}),  # a raising weight is at least 0.3
        (6, [0.75], [0.25], {45, 55}),
        (7, [0.5, 0.25], [0.8, 0.5], {35, 170}),
    ],
)
def test_the_equations(equation, lowering, raising, expected):
    found = totals(sharp((0, 0, *lowering)), sharp((0, 0, *raising)), equation)
    assert np.unique(found) == pytest.approx(sorted(expected))


def test_a_mixture_holds_the_betas_of_its_day_and_class():
    betas = sharp((58, 0, 0.1), (58, 0, 0.2), (58, 2, 0.3), (61, 0, 0.4), (364, 0, 0.5))

    def lowered(day, **more):
        found = totals(betas, HALF, days=np.array([day], "datetime64[D]"), **more)
        return set(found[found < 100].tolist())

    assert lowered("2003-02-28") == lowered("2004-02-29") == {10, 20}
    assert lowered("2003-02-28", branch=2) == {30}
    assert lowered("2003-02-28", branch=1) == {10, 20, 30}  # a class without betas takes any
    assert lowered("2003-02-28", neighbours=3) == {10, 20, 40}
    assert lowered("2003-01-05") == {50}  # the nearest day, across New Year
