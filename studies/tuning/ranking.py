"""F-Race's order and tests (Birattari, Stützle, Paquete and Varrentrapp, 2002).

`scores` has a row for each instance and a column for each candidate. Lower is better, and a
failed run is infinite.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...weather import Floats

FIRST_TEST = 5
"""The instances that a candidate runs on before it can be dropped."""

ALPHA = 0.05


def best_first(scores: Floats) -> list[int]:
    """The columns from best to worst: by failures, mean rank, mean score, and then as they came."""
    failed = np.isinf(scores)
    totals = np.where(failed, 0, scores).sum(axis=0)
    ranks = stats.rankdata(scores, axis=1).sum(axis=0)
    return np.lexsort((totals, ranks, failed.sum(axis=0))).tolist()


def worse(scores: Floats) -> NDArray[np.bool_]:
    """Which columns a paired test finds worse than the best.

    It is Friedman's test and then Conover's comparisons, or for two columns Wilcoxon's.
    """
    (n, k), best = scores.shape, best_first(scores)[0]
    if (scores == scores[:, :1]).all():
        return np.zeros(k, bool)
    if k == 2:
        other, ours = scores.clip(max=1e300)[:, [1 - best, best]].T
        gaps = (other - ours)[other != ours]
        p = stats.wilcoxon(gaps, alternative="greater").pvalue  # pyright: ignore[reportAttributeAccessIssue]
        return (np.arange(2) != best) & (p < ALPHA / 2)
    if not stats.friedmanchisquare(*scores.T).pvalue < ALPHA:
        return np.zeros(k, bool)
    ranks = stats.rankdata(scores, axis=1)
    sums, freedom = ranks.sum(axis=0), (n - 1) * (k - 1)
    spread = np.sqrt(2 * (n * (ranks**2).sum() - (sums**2).sum()) / freedom)
    return sums - sums[best] > stats.t.ppf(1 - ALPHA / 2, freedom) * spread
