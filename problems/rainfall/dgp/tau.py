"""Kendall's tau-b from a table of counts."""

import numpy as np
from numpy.typing import NDArray

from ....engine.kernel.compiled import compiled

_CLASSES = 3


@compiled
def tau_b(counts: NDArray[np.int64]) -> float:
    """The rank correlation of two ways into three classes, or 0 where it is undefined."""
    excess = row_pairs = column_pairs = 0
    for i in range(_CLASSES):
        for k in range(i + 1, _CLASSES):
            for j in range(_CLASSES):
                for m in range(_CLASSES):
                    row_pairs += counts[i, j] * counts[k, m]
                    column_pairs += counts[j, i] * counts[m, k]
                    excess += counts[i, j] * counts[k, m] * ((m > j) - (m < j))
    if row_pairs == 0 or column_pairs == 0:
        return 0.0
    return excess / np.sqrt(float(row_pairs) * float(column_pairs))
