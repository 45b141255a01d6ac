"""DGP's fitness: the penalised RMSE of the branches, each run on only the rows sent to it."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....engine import Evaluator, Genome, Population, Scores, Work
from ....engine.kernel.columns import column
from ....engine.kernel.compiled import compiled, inlined
from ....engine.kernel.instructions import KernelContext, run_tree
from ....engine.kernel.routing import ROWS, START, Routes, make_routes, row_buffers, run_branch
from ....engine.kernel.squares import add_squares, floored, sum_lanes
from ....engine.kernel.vectors import count, load, steps, where, within
from ....engine.population import Trees, nth_tree
from ....storage.arrays import column_view
from ....weather import RAIN_LAGS
from .chromosome import (
    BRANCHES,
    LC,
    ORDER,
    ORDERS,
    PRED_LC,
    PRED_UC,
    PREDICTOR,
    RULE_GENES,
    RULES,
    UC,
)

LOW, MEDIUM, HIGH = range(3)
_CLASSES = 3
TAU = len(BRANCHES)
"""A row of `Scores.details` holds each branch's penalised RMSE, and then the rules' tau."""


class RuleIndex(NamedTuple):
    """Each month's rows once for each possible predictor, sorted by it.

    Whatever a rule's bounds, each of its three classes is then one span of every column.
    """

    values: NDArray[np.float32]  # predictor × month × column × row
    month_rows: NDArray[np.int64]
    columns: NDArray[np.int64]  # addresses, under the first predictor and month

    @classmethod
    def of(cls, columns: Sequence[NDArray[np.float32]], months: NDArray[np.int8]) -> Self:
        """Index some columns, of which the first are the lags."""
        table, month_rows = np.array(columns), np.bincount(months, minlength=RULES)
        shape = len(RAIN_LAGS), RULES, len(columns), int(month_rows.max())
        size = int(np.prod(shape))
        values = row_buffers(1, size)[0, :size].reshape(shape)
        for month, rows in enumerate(month_rows):
            part = table[:, months == month]
            orders = np.argsort(part[: len(RAIN_LAGS)], axis=1, kind="stable")
            values[:, month, :, :rows] = part[:, orders].swapaxes(0, 1)
        addresses = [column.ctypes.data for column in values[0, 0]]
        return cls(values, month_rows.astype(np.int64), np.array(addresses, np.int64))


@compiled
def percentile(ascending: NDArray[np.float32], share: float) -> np.float32:
    """The value below which that share lies, interpolated linearly."""
    position = share * (len(ascending) - 1)
    k = int(position)
    lower, upper = np.float64(ascending[k]), np.float64(ascending[min(k + 1, len(ascending) - 1)])
    return np.float32(lower + (position - k) * (upper - lower))


@inlined
def classify(value: Any, lower: Any, upper: Any, low: Any, medium: Any, high: Any) -> Any:
    """`low` up to `lower`, `high` from `upper` on, else `medium`. If both hold, low wins."""
    return where(value <= lower, low, where(value >= upper, high, medium))


@inlined
def class_counts(values: NDArray, rows: int, lower: Any, upper: Any) -> tuple[int, int]:
    """How many of the first `rows` values are low, and high. Whole vectors are read."""
    address, low, not_high = np.int64(values.ctypes.data), 0, 0
    for at in steps(rows):
        vector = within(at, rows, load(address + at), np.nan)
        low, not_high = low + count(vector <= lower), not_high + count(vector < upper)
    return low, rows - max(low, not_high)


@compiled
def apply_rules(genes: NDArray, index: RuleIndex, ascending: NDArray, spans: NDArray) -> None:
    """Write each branch's span for each month. `ascending` holds each lag's values, sorted."""
    _, months, columns, width = index.values.shape
    for month in range(RULES):
        rule, rows = genes[month * RULE_GENES :], index.month_rows[month]
        lag, order = int(rule[PREDICTOR]), int(rule[ORDER]) - 1
        lower = percentile(ascending[lag], rule[PRED_LC])
        upper = percentile(ascending[lag], rule[PRED_UC])
        # Counting beats a binary search at this length.
        low, high = class_counts(index.values[lag, month, lag], rows, lower, upper)
        edges = (0, low, rows - high, rows)
        for k in range(3):
            span = spans[ORDERS[order, k], month]
            span[START] = (lag * months + month) * columns * width + edges[k]
            span[ROWS] = edges[k + 1] - edges[k]


@compiled
def choose_branches(
    genes: NDArray, lags: NDArray, months: NDArray, ascending: NDArray, out: NDArray
) -> None:
    """Write the branch that each row of genes chooses for each row of a table."""
    for k in range(len(genes)):
        month, lag, lower, upper, order = -1, 0, np.float32(0), np.float32(0), ORDERS[0]
        for row in range(len(months)):
            if months[row] != month:
                month = months[row]
                rule = genes[k, month * RULE_GENES :]
                lag, order = int(rule[PREDICTOR]), ORDERS[int(rule[ORDER]) - 1]
                lower = percentile(ascending[lag], rule[PRED_LC])
                upper = percentile(ascending[lag], rule[PRED_UC])
            out[k, row] = classify(lags[lag, row], lower, upper, order[0], order[1], order[2])


@compiled
def tau_b(counts: NDArray[np.int64]) -> float:
    """Kendall's tau-b from a 3 × 3 table of counts, or 0 where it is undefined."""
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


class ErrorSums(NamedTuple):
    """The penalty, and the buffers in which a branch's errors and classes are summed."""

    penalty: np.float32
    buffers: NDArray[np.float32]  # a branch's output, lanes of sums, any common tree's output
    counts: NDArray[np.int64]  # branch × true class


class _Training(NamedTuple):
    by_rule: RuleIndex  # of the lags, and last the target, or with a common tree the row's number
    ascending: NDArray[np.float32]  # the lags and the target, each sorted
    sums: ErrorSums
    columns: NDArray[np.int64]  # addresses, with the rows in the table's order
    target: NDArray[np.float32]


class RuleFitness:
    """Scores DGP individuals on a lag matrix.

    A genome may have a fourth, common tree, whose output is added to that of every branch.
    """

    def __init__(self, genome: Genome, table: pa.Table, penalty: float) -> None:
        self.evaluator = Evaluator(genome, table)
        inputs, target = self.evaluator.columns, column(table, "target")
        self._lags = np.array(inputs.arrays[: len(RAIN_LAGS)])
        self._months = column_view(table, "month")
        last = np.arange(inputs.rows, dtype=np.float32) if len(genome.trees) > TAU else target
        self.ascending = np.sort([*self._lags, target])
        self._routes = make_routes(inputs.rows, len(self.ascending), len(BRANCHES), spans=RULES)
        counts = np.zeros((len(BRANCHES), 3), np.int64)
        self._training = _Training(
            RuleIndex.of([*self._lags, last], self._months),
            self.ascending,
            ErrorSums(np.float32(penalty), row_buffers(3, inputs.rows), counts),
            inputs.addresses,
            np.array(target),
        )

    def branches(self, population: Population) -> NDArray[np.uint8]:
        """The branch that each individual's rules choose, as individuals × rows."""
        chosen = np.empty((len(population), len(self._months)), np.uint8)
        choose_branches(population.genes, self._lags, self._months, self.ascending, chosen)
        return chosen

    def __call__(self, population: Population) -> Scores:
        fitness, details = np.empty(len(population)), np.empty((len(population), TAU + 1))
        kernel = self.evaluator.context(population), self._routes, self._training
        done = _score(*kernel, population.flat_trees(), population.genes, fitness, details)
        saved = len(population.symbols) * self.ascending.shape[1] - done
        return Scores(fitness, details, Work(node_rows=done, node_rows_saved=saved))


@compiled
def _score(
    context: KernelContext,
    routes: Routes,
    training: _Training,
    trees: Trees,
    genes: NDArray,
    fitness: NDArray,
    details: NDArray,
) -> int:
    sums = training.sums
    outputs = np.int64(sums.buffers[0].ctypes.data)
    columns, all_rows, node_rows = training.by_rule.columns, training.ascending.shape[1], 0
    tree_count = (len(trees.offsets) - 1) // max(len(genes), 1)
    for k in range(len(genes)):
        if tree_count > TAU:
            symbols, values = nth_tree(trees, k * tree_count + TAU)
            common = np.int64(sums.buffers[2].ctypes.data)
            run_tree(context, symbols, values, training.columns, all_rows, common)
            node_rows += len(symbols) * all_rows
        apply_rules(genes[k], training.by_rule, training.ascending, routes.spans)
        lc = percentile(training.ascending[-1], genes[k, LC])
        uc = percentile(training.ascending[-1], genes[k, UC])
        total = 0.0
        for b in range(TAU):
            symbols, values = nth_tree(trees, k * tree_count + b)
            rows = run_branch(context, routes, b, symbols, values, columns, outputs)
            if tree_count > TAU:
                _add_common(training, routes.staging[-1], rows)
            squares = squared_errors(sums, routes.staging[-1], b, rows, lc, uc)
            details[k, b] = branch_error(squares, rows)
            total += squares
            node_rows += len(symbols) * rows
        fitness[k], details[k, TAU] = np.sqrt(total / all_rows), tau_b(sums.counts)
    return node_rows


@inlined
def _add_common(training: _Training, gathered: NDArray, rows: int) -> None:
    """Add the common tree to a branch's output, and turn the rows' numbers into their targets."""
    for i in range(rows):
        row = np.uint32(gathered[i])
        training.sums.buffers[0, i] += training.sums.buffers[2, row]
        gathered[i] = training.target[row]


@inlined
def penalised(output: Any, lowest: Any, highest: Any, m: Any) -> Any:
    """Equation 8: an output outside its class's range moves on by m times its overshoot."""
    raised = where(output < lowest, lowest, output)
    nearest = where(raised > highest, highest, raised)
    return output + m * (output - nearest)


@inlined
def branch_error(squares: float, rows: int) -> float:
    """A branch's RMSE. It ranks last without rows, or with an output that is not finite."""
    return np.sqrt(squares / rows) if rows and squares < np.inf else np.inf


@inlined
def squared_errors(sums: ErrorSums, actuals: NDArray, b: int, rows: int, lc: Any, uc: Any) -> float:
    """Sum branch b's squared errors, and count the true classes of its rows."""
    lowest = np.float32(-np.inf) if b == LOW else lc if b == MEDIUM else uc
    highest = lc if b == LOW else uc if b == MEDIUM else np.float32(np.inf)
    buffers, m, zero = sums.buffers, sums.penalty, np.float32(0)
    # The penalty applies where the rules chose the true class.
    if_low, if_medium = m if b == LOW else zero, m if b == MEDIUM else zero
    if_high = m if b == HIGH else zero
    outputs, lanes = np.int64(buffers[0].ctypes.data), np.int64(buffers[1].ctypes.data)
    for at in steps(rows):
        output, actual = floored(load(outputs + at), zero), load(np.int64(actuals.ctypes.data) + at)
        penalty = classify(actual, lc, uc, if_low, if_medium, if_high)
        add_squares(lanes, at, rows, penalised(output, lowest, highest, penalty) - actual)
    low, high = class_counts(actuals, rows, lc, uc)
    counts = sums.counts
    counts[b, LOW], counts[b, MEDIUM], counts[b, HIGH] = low, rows - low - high, high
    return sum_lanes(lanes)
