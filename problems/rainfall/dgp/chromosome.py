"""DGP's linear genes: twelve rules of five genes (Table 2), then the class criteria LC and UC."""

from itertools import permutations

import numpy as np

from ....engine import Categorical, Integer, Real
from ....engine.genes import Gene
from ....weather import RAIN_LAGS

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
BRANCHES: tuple[str, ...] = ("b1", "b2", "b3")

RULES, RULE_GENES = 12, 5
PREDICTOR, PERIOD, PRED_LC, PRED_UC, ORDER = range(RULE_GENES)
LC, UC = RULES * RULE_GENES, RULES * RULE_GENES + 1

ORDERS = np.array(list(permutations(range(3))), np.uint8)
"""Row k − 1 gives order k's branches for a predictor that is low, between and high."""

_LOWER, _UPPER = (0.05, 0.65), (0.35, 0.95)


def dgp_genes(criterion_step: float, fixed: tuple[float, float] | None = None) -> list[Gene]:
    """All 62 genes. Criteria are percentiles, written as shares."""
    genes: list[Gene] = []
    for month, days in zip(MONTHS, MONTH_DAYS, strict=True):
        genes += [
            Categorical(f"{month}.predictor", RAIN_LAGS),
            Integer(f"{month}.period", days, days),
            Real(f"{month}.predLC", *_LOWER, below=f"{month}.predUC"),
            Real(f"{month}.predUC", *_UPPER),
            Integer(f"{month}.order", 1, len(ORDERS)),
        ]
    return [*genes, *criterion_genes(criterion_step, fixed)]


def criterion_genes(criterion_step: float, fixed: tuple[float, float] | None) -> list[Gene]:
    """LC and UC, which are all the genes where a classifier stands in for the rules."""
    if fixed:
        lc, uc = fixed
        return [Real("LC", lc, lc), Real("UC", uc, uc)]
    return [
        Real("LC", 0, 1, step=criterion_step, start=_LOWER, below="UC"),
        Real("UC", 0, 1, step=criterion_step, start=_UPPER),
    ]
