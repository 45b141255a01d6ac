"""Least squares with the same bits on every processor, which BLAS would not give."""

import numpy as np

from ..storage.arrays import Floats

_NEGLIGIBLE = 1e-10


def least_squares(inputs: Floats, values: Floats) -> Floats:
    """The weights of the columns of `inputs`. A column that adds nothing new gets 0.

    It solves the normal equations, so it suits a few columns that are far from dependent.
    """
    return solve(normal_equations(inputs, values))


def normal_equations(inputs: Floats, values: Floats) -> Floats:
    """The products of the columns, and last those with the values. They add up over rows."""
    both = np.column_stack([inputs, values])
    # A running sum has one order of additions, whatever the vector width.
    return np.array([np.cumsum(both * column[:, None], axis=0)[-1].copy() for column in inputs.T])


def solve(equations: Floats) -> Floats:
    """The weights that `normal_equations` give."""
    system, scales = equations.copy(), equations.diagonal()
    for k, scale in enumerate(scales):
        pivot = system[k, k]
        row = system[k] / pivot if pivot > _NEGLIGIBLE * scale else np.zeros(len(scales) + 1)
        system -= system[:, k, None] * row
        system[k] = row
    return system[:, -1] + 0.0
