"""Two models against each other over their seeds, one data set at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import Any

from .ranks import adjusted
from .score_matrix import ScoreMatrix


@dataclass(frozen=True)
class TTest:
    """Student's unpaired t-test, as in Agapitos, O'Neill and Brabazon (2012).

    `welch_p` allows unequal variances, and `holm_p` adjusts that for the number of data sets.
    A model with one score for all seeds counts as a constant. With two such there is no test.
    """

    data_set: str
    models: tuple[str, str]
    seeds: tuple[int, int]
    means: tuple[float | None, float | None]
    t: float | None = None
    df: int | None = None
    p: float | None = None
    welch_p: float | None = None
    holm_p: float | None = None


def t_tests(matrix: ScoreMatrix, by: str, first: str, second: str) -> list[TTest]:
    """A test for each data set."""
    tests = [
        _t_test(name, (first, second), matrix.by_seed(first, parts), matrix.by_seed(second, parts))
        for name, parts in matrix.grouped(by).items()
    ]
    if done := {k: test.welch_p for k, test in enumerate(tests) if test.welch_p is not None}:
        for k, p in zip(done, adjusted(list(done.values()), "holm"), strict=True):
            tests[k] = replace(tests[k], holm_p=float(p))
    return tests


def standard_error(scores: Sequence[float]) -> float | None:
    """The standard error of the mean over seeds."""
    return stdev(scores) / math.sqrt(len(scores)) if len(scores) > 1 else None


def _t_test(name: str, models: tuple[str, str], a: list[float], b: list[float]) -> TTest:
    from scipy import stats

    means = fmean(a) if a else None, fmean(b) if b else None
    test = TTest(name, models, (len(a), len(b)), means)
    varying = [each for each in (a, b) if len(set(each)) > 1]
    if not (a and b and varying):
        return test
    if len(varying) == 1:
        # Copies of one score are not a sample, and must add no degrees of freedom.
        t = (fmean(a) - fmean(b)) / (standard_error(varying[0]) or math.nan)
        p = float(2 * stats.t.sf(abs(t), len(varying[0]) - 1))
        return replace(test, t=t, df=len(varying[0]) - 1, p=p, welch_p=p)
    moments: list[Any] = [x for each in (a, b) for x in (fmean(each), stdev(each), len(each))]
    t, p = stats.ttest_ind_from_stats(*moments)
    welch_p = stats.ttest_ind_from_stats(*moments, equal_var=False).pvalue  # pyright: ignore
    return replace(test, t=float(t), df=len(a) + len(b) - 2, p=float(p), welch_p=float(welch_p))
