"""The guard's fitness: the error of linearly scaled trees, with a penalty for their size."""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...engine import Evaluator, Genome, Population, Scores, Work
from ...engine.kernel.columns import column
from ...engine.kernel.compiled import compiled, inlined
from ...engine.kernel.instructions import KernelContext, run_tree
from ...engine.kernel.routing import row_buffers
from ...engine.kernel.scaling import explained_by_slope
from ...engine.kernel.sums import LANES, moments
from ...engine.population import Trees, nth_tree

BRANCHES = 3
"""With genes, a rule sends each row to one of the first three trees. Other trees get every row."""
PREDICTOR, LOWER, UPPER = range(3)
LEAST_SHARE = 0.05
"""A branch with a smaller share of the rows explains nothing."""

_OUTPUT, _MASK, _TARGET = range(3)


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
        context = self.evaluator.context(population)
        data = columns.addresses, self.predictors, self.ascending, self._buffers
        _score(context, population.flat_trees(), population.genes, *data, squares)
        fitness = np.sqrt(squares / columns.rows) * (1 + self._parsimony * population.sizes())
        work = Work(node_rows=len(population.symbols) * columns.rows)
        return Scores(fitness.astype(np.float64), work=work)


@compiled
def rule_of(genes: NDArray, ascending: NDArray) -> tuple[int, np.float32, np.float32]:
    """The predictor, and the two percentiles of it that separate the branches."""
    predictor, last = int(genes[PREDICTOR]), ascending.shape[1] - 1
    lower, upper = int(genes[LOWER] * last), int(genes[UPPER] * last)
    return predictor, ascending[predictor, lower], ascending[predictor, upper]


@compiled
def _score(
    context: KernelContext,
    trees: Trees,
    genes: NDArray,
    columns: NDArray,
    predictors: NDArray,
    ascending: NDArray,
    buffers: NDArray,
    squares: NDArray,
) -> None:
    rows, tree_count = predictors.shape[1], (len(trees.offsets) - 1) // max(len(squares), 1)
    output, mask = np.int64(buffers[_OUTPUT].ctypes.data), np.int64(buffers[_MASK].ctypes.data)
    target, padded = np.int64(buffers[_TARGET].ctypes.data), (rows + LANES - 1) // LANES * LANES
    all_y, all_yy, _ = moments(target, target, padded)
    for k in range(len(squares)):
        residual = all_yy
        for tree in range(tree_count):
            symbols, values = nth_tree(trees, k * tree_count + tree)
            run_tree(context, symbols, values, columns, rows, output)
            buffers[_OUTPUT, rows:padded] = 0
            count, y = float(rows), all_y
            if genes.shape[1] and tree < BRANCHES:
                predictor, lower, upper = rule_of(genes[k], ascending)
                _keep_branch(buffers, predictors[predictor], lower, upper, tree)
                count, _, y = moments(mask, target, padded)
            if count >= LEAST_SHARE * rows:
                f, ff, fy = moments(output, target, padded)
                # The last term is NaN if an output is not finite.
                residual -= y * y / count + explained_by_slope(count, f, ff, fy, y) + (ff - ff)
        squares[k] = max(residual, 0.0) if residual == residual else np.inf


@inlined
def _keep_branch(buffers: NDArray, predictor: NDArray, lower: float, upper: float, b: int) -> None:
    above = np.float32(-np.inf if b == 0 else lower if b == 1 else upper)
    up_to = np.float32(lower if b == 0 else upper if b == 1 else np.inf)
    output, mask = buffers[_OUTPUT], buffers[_MASK]
    for row in range(len(predictor)):
        in_branch = (predictor[row] > above) & (predictor[row] <= up_to)
        output[row] = output[row] if in_branch else np.float32(0)
        mask[row] = np.float32(1) if in_branch else np.float32(0)
