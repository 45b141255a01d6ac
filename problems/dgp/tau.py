"""Kendall's tau-b from a table of counts."""

import numpy as np
from numpy.typing import NDArray

from ...engine.compiled import compiled


@compiled
def tau_b(counts: NDArray[np.int64]) -> float:
    """The rank correlation of two ordered classifications, or 0 where it is undefined."""
    rows, columns = counts.shape
    excess = row_pairs = column_pairs = 0
    for i, j in np.ndindex(rows, columns):
        for k, m in np.ndindex(rows, columns):
            pairs = counts[i, j] * counts[k, m]
            row_pairs += pairs * (k > i)
            column_pairs += pairs * (m > j)
            excess += pairs * (k > i) * ((m > j) - (m < j))
    if row_pairs == 0 or column_pairs == 0:
        return 0.0
    return excess / np.sqrt(float(row_pairs) * float(column_pairs))
