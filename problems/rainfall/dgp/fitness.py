"""DGP's fitness: the penalised RMSE of the branches, each run on only the rows sent to it."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....engine import Evaluator, Genome, Population, Scores, Work
from ....engine.kernel.columns import column
from ....engine.kernel.compiled import compiled, inlined
from ....engine.kernel.instructions import KernelContext, run_tree
from ....engine.kernel.routing import Routes, make_routes, row_buffers, run_branch
from ....engine.kernel.squares import add_squares, floored, sum_lanes
from ....engine.kernel.vectors import load, steps, where
from ....storage.arrays import column_view
from ....weather import RAIN_LAGS
from .chromosome import BRANCHES, LC, RULES, UC
from .classes import (
    HIGH,
    LOW,
    MEDIUM,
    RuleIndex,
    apply_rules,
    choose_branches,
    class_counts,
    classify,
    percentile,
    tau_b,
)

TAU = len(BRANCHES)
"""A row of `Scores.details` holds each branch's penalised RMSE, and then the rules' tau."""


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
        trees = population.symbols, population.values, population.offsets
        context = self.evaluator.context(population)
        done = _score_population(
            context, self._routes, self._training, *trees, population.genes, fitness, details
        )
        saved = len(population.symbols) * self.ascending.shape[1] - done
        return Scores(fitness, details, Work(node_rows=done, node_rows_saved=saved))


@compiled
def _score_population(
    context: KernelContext,
    routes: Routes,
    training: _Training,
    symbols: NDArray,
    values: NDArray,
    offsets: NDArray,
    genes: NDArray,
    fitness: NDArray,
    details: NDArray,
) -> int:
    sums = training.sums
    outputs = np.int64(sums.buffers[0].ctypes.data)
    columns, all_rows, node_rows = training.by_rule.columns, training.ascending.shape[1], 0
    trees = (len(offsets) - 1) // max(len(genes), 1)
    for k in range(len(genes)):
        if trees > TAU:
            nodes = slice(offsets[k * trees + TAU], offsets[k * trees + TAU + 1])
            common = np.int64(sums.buffers[2].ctypes.data)
            run_tree(context, symbols[nodes], values[nodes], training.columns, all_rows, common)
            node_rows += (nodes.stop - nodes.start) * all_rows
        apply_rules(genes[k], training.by_rule, training.ascending, routes.spans)
        lc = percentile(training.ascending[-1], genes[k, LC])
        uc = percentile(training.ascending[-1], genes[k, UC])
        total = 0.0
        for b in range(TAU):
            nodes = slice(offsets[k * trees + b], offsets[k * trees + b + 1])
            rows = run_branch(context, routes, b, symbols[nodes], values[nodes], columns, outputs)
            if trees > TAU:
                _add_common(training, routes.staging[-1], rows)
            squares = squared_errors(sums, routes.staging[-1], b, rows, lc, uc)
            details[k, b] = branch_error(squares, rows)
            total += squares
            node_rows += (nodes.stop - nodes.start) * rows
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
