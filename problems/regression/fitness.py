"""A formula's fitness: its error after linear scaling (Keijzer, 2003), raised for its size."""

import numpy as np
from numpy.typing import NDArray

from ...engine import Evaluator, Genome, Population, Scores, Work
from ...engine.kernel.compiled import compiled, inlined
from ...engine.kernel.instructions import KernelContext, run_tree
from ...engine.kernel.routing import row_buffers
from ...engine.kernel.sums import LANES, moments
from ...storage.arrays import table_of
from .settings import RegressionSettings
from .units import Floats, mean_and_spread

EXACT = 1e-6
"""Relative errors below this are float32's rounding. Formulas that reach it differ only in size."""
ERROR = 0
"""The column of `Scores.details` with the RMSE over the target's standard deviation."""

_FLAT = 1e-8  # an output with less variance than this, against its square, is mostly rounding


class Fitness:
    """Scores trees on inputs and a target that are in the search's units."""

    def __init__(
        self,
        genome: Genome,
        inputs: dict[str, Floats],
        target: Floats,
        settings: RegressionSettings,
    ) -> None:
        table = table_of({name: values.astype(np.float32) for name, values in inputs.items()})
        self.evaluator = Evaluator(genome, table)
        mean, self._spread = mean_and_spread(target)
        self.target = (target - mean * settings.scaling).astype(np.float32)
        self._buffers = row_buffers(2, len(target))
        self._buffers[1, : len(target)] = self.target
        self._scaling, self._node_cost = settings.scaling, settings.node_cost(len(target))

    def __call__(self, population: Population) -> Scores:
        columns, squares = self.evaluator.columns, np.empty(len(population))
        context = self.evaluator.context(population)
        trees = population.symbols, population.values, population.offsets
        data = columns.addresses, columns.rows, self._buffers
        _score(context, *trees, *data, self._scaling, squares)
        errors = np.maximum(np.sqrt(squares / columns.rows) / self._spread, EXACT)
        fitness = np.asarray(errors * (1 + self._node_cost * population.sizes()), np.float64)
        work = Work(node_rows=len(population.symbols) * columns.rows)
        return Scores(fitness, errors[:, None], work)


@inlined
def squared_error(
    rows: float, f: float, ff: float, fy: float, y: float, yy: float, scaling: bool
) -> float:
    """Σ(f − y)² from the sums of f, f², fy, y and y², perhaps after the best linear scaling."""
    if not ff < np.inf:
        return np.inf
    if not scaling:
        return max(ff - 2 * fy + yy, 0.0)
    variance, covariance = ff - f * f / rows, fy - f * y / rows
    explained = covariance * covariance / variance if variance > _FLAT * ff else 0.0
    return max(yy - y * y / rows - explained, 0.0)


@compiled
def _score(
    context: KernelContext,
    symbols: NDArray,
    values: NDArray,
    offsets: NDArray,
    columns: NDArray,
    rows: int,
    buffers: NDArray,
    scaling: bool,
    squares: NDArray,
) -> None:
    output, target = np.int64(buffers[0].ctypes.data), np.int64(buffers[1].ctypes.data)
    padded = (rows + LANES - 1) // LANES * LANES
    y, yy, _ = moments(target, target, padded)
    for k in range(len(squares)):
        nodes = slice(offsets[k], offsets[k + 1])
        run_tree(context, symbols[nodes], values[nodes], columns, rows, output)
        for row in range(rows, padded):
            buffers[0, row] = 0
        f, ff, fy = moments(output, target, padded)
        squares[k] = squared_error(float(rows), f, ff, fy, y, yy, scaling)
