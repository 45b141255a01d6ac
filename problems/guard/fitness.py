"""The error of formulas after linear scaling (Keijzer, 2003), raised for their size."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...engine import Evaluator, Genome, Population, Scores, Work
from ...engine.kernel.columns import column
from ...engine.kernel.compiled import compiled, inlined
from ...engine.kernel.instructions import KernelContext, run_tree
from ...engine.kernel.routing import row_buffers
from ...engine.kernel.sums import LANES, moments

BRANCHES = 3
"""With genes, a rule sends each row to one of the first three trees. Other trees get every row."""
PREDICTOR, LOWER, UPPER = range(3)
LEAST_SHARE = 0.05
"""A branch with a smaller share of the rows explains nothing."""
FLAT = 1e-8
"""An output with less variance than this, against its square, is mostly rounding."""

_OUTPUT, _SENT, _TARGET = range(3)


class ScaledFitness:
    """Each tree is scaled on its own, so trees that share rows should be nearly uncorrelated."""

    def __init__(
        self, genome: Genome, table: pa.Table, predictors: tuple[str, ...], parsimony: float
    ) -> None:
        self.evaluator, rows = Evaluator(genome, table), table.num_rows
        self.predictors = np.zeros((len(predictors), rows), np.float32)
        for at, name in enumerate(predictors):
            self.predictors[at] = column(table, name)
        self.ascending = np.sort(self.predictors)
        self._buffers, self._parsimony = row_buffers(3, rows), parsimony
        self._buffers[_TARGET, :rows] = column(table, "target")

    def __call__(self, population: Population) -> Scores:
        columns, squares = self.evaluator.columns, np.empty(len(population))
        trees = population.symbols, population.values, population.offsets
        data = columns.addresses, self.predictors, self.ascending, self._buffers
        _score(self.evaluator.context(population), *trees, population.genes, *data, squares)
        fitness = np.sqrt(squares / columns.rows) * (1 + self._parsimony * population.sizes())
        return Scores(
            fitness.astype(np.float64), work=Work(node_rows=len(population.symbols) * columns.rows)
        )


@compiled
def rule_of(genes: NDArray, ascending: NDArray) -> tuple[int, np.float32, np.float32]:
    """The predictor, and the two percentiles of it that part the branches."""
    predictor, last = int(genes[PREDICTOR]), ascending.shape[1] - 1
    lower, upper = int(genes[LOWER] * last), int(genes[UPPER] * last)
    return predictor, ascending[predictor, lower], ascending[predictor, upper]


@compiled
def _score(
    context: KernelContext,
    symbols: NDArray,
    values: NDArray,
    offsets: NDArray,
    genes: NDArray,
    columns: NDArray,
    predictors: NDArray,
    ascending: NDArray,
    buffers: NDArray,
    squares: NDArray,
) -> None:
    rows, trees = predictors.shape[1], (len(offsets) - 1) // max(len(squares), 1)
    output, sent = np.int64(buffers[_OUTPUT].ctypes.data), np.int64(buffers[_SENT].ctypes.data)
    target, padded = np.int64(buffers[_TARGET].ctypes.data), (rows + LANES - 1) // LANES * LANES
    all_y, all_yy, _ = moments(target, target, padded)
    for k in range(len(squares)):
        left = all_yy
        for tree in range(trees):
            nodes = slice(offsets[k * trees + tree], offsets[k * trees + tree + 1])
            run_tree(context, symbols[nodes], values[nodes], columns, rows, output)
            buffers[_OUTPUT, rows:padded] = 0
            count, y = float(rows), all_y
            if genes.shape[1] and tree < BRANCHES:
                predictor, lower, upper = rule_of(genes[k], ascending)
                _keep_branch(buffers, predictors[predictor], lower, upper, tree)
                count, _, y = moments(sent, target, padded)
            if count >= LEAST_SHARE * rows:
                left -= _explained(count, y, *moments(output, target, padded))
        squares[k] = max(left, 0.0) if left == left else np.inf


@inlined
def _keep_branch(buffers: NDArray, predictor: NDArray, lower: float, upper: float, b: int) -> None:
    above = np.float32(-np.inf if b == 0 else lower if b == 1 else upper)
    up_to = np.float32(lower if b == 0 else upper if b == 1 else np.inf)
    output, sent = buffers[_OUTPUT], buffers[_SENT]
    for row in range(len(predictor)):
        is_sent = (predictor[row] > above) & (predictor[row] <= up_to)
        output[row] = output[row] if is_sent else np.float32(0)
        sent[row] = np.float32(1) if is_sent else np.float32(0)


@inlined
def _explained(count: float, y: float, f: float, ff: float, fy: float) -> float:
    """The part of Σy² that a mean and a slope account for, or NaN if an output is not finite."""
    variance, covariance = ff - f * f / count, fy - f * y / count
    sloped = covariance * covariance / variance if variance > FLAT * ff else 0.0
    return y * y / count + sloped + (ff - ff)
