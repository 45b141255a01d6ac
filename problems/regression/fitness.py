"""A formula's fitness: its error after linear scaling, with a penalty for its size."""

import numpy as np
from numpy.typing import NDArray

from ...engine import Evaluator, Genome, Population, Scores, Work
from ...engine.kernel.compiled import compiled
from ...engine.kernel.instructions import KernelContext, run_tree
from ...engine.kernel.routing import row_buffers
from ...engine.kernel.scaling import squared_error
from ...engine.kernel.sums import LANES, moments
from ...engine.population import Floats, Trees, nth_tree
from ...storage.arrays import table_of
from .settings import RegressionSettings
from .units import mean_and_std

EXACT = 1e-6
"""Relative errors below this are float32's rounding. Formulas that reach it differ only in size."""
ERROR = 0
"""The column of `Scores.details` with the RMSE over the target's standard deviation."""


class RegressionFitness:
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
        mean, self._std = mean_and_std(target)
        self.target = (target - mean * settings.scaling).astype(np.float32)
        self._buffers = row_buffers(2, len(target))
        self._buffers[1, : len(target)] = self.target
        self._scaling, self._node_cost = settings.scaling, settings.node_cost(len(target))

    def __call__(self, population: Population) -> Scores:
        columns, squares = self.evaluator.columns, np.empty(len(population))
        context = self.evaluator.context(population)
        data = columns.addresses, columns.rows, self._buffers
        _score(context, population.flat_trees(), *data, self._scaling, squares)
        errors = np.maximum(np.sqrt(squares / columns.rows) / self._std, EXACT)
        fitness = np.asarray(errors * (1 + self._node_cost * population.sizes()), np.float64)
        work = Work(node_rows=len(population.symbols) * columns.rows)
        return Scores(fitness, errors[:, None], work)


@compiled
def _score(
    context: KernelContext,
    trees: Trees,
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
        symbols, values = nth_tree(trees, k)
        run_tree(context, symbols, values, columns, rows, output)
        for row in range(rows, padded):
            buffers[0, row] = 0
        f, ff, fy = moments(output, target, padded)
        squares[k] = squared_error(float(rows), f, ff, fy, y, yy, scaling)
