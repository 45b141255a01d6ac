"""The mean of some formulas, iterated on the kernel: one day after another, all paths at once."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ....engine import Evaluator, Genome, Population
from ....engine.kernel.compiled import compiled
from ....engine.kernel.instructions import KernelContext, run_tree
from ....engine.kernel.routing import row_buffers
from ....engine.population import Trees, nth_tree
from ....engine.primitives import add, cos, div, log, mod, mul, sin, sqrt, sub, uniform
from ....storage.arrays import table_of
from ....weather import Floats
from ...tabular import primitive_set

_T, _OUTPUT, _TOTAL = range(3)


@functools.cache
def genome_of(lags: int) -> Genome:
    """Table 2's primitives. Of eleven constants, ten lie within ±10 and one is π."""
    pset = primitive_set(_inputs(lags), [add, sub, mul, div, mod, log, sqrt, sin, cos], None)
    pset.addEphemeralConstant("constant", uniform(*[(-10, 10)] * 10, (math.pi, math.pi)), float)
    return Genome({"anomaly": pset})


def iterate(
    formulas: Population, limit: float, lags: Floats, t: NDArray[np.int64], shocks: Floats
) -> tuple[Floats, NDArray[np.int64]]:
    """`DailyModel.iterate` for the mean of the formulas, in float32.

    An output that is not within ±`limit` counts as 0, which is the seasonal mean. Each formula
    gets its own count of these.
    """
    (steps, rows), order = shocks.shape, lags.shape[1]
    columns = dict.fromkeys(_inputs(order), np.empty(0, np.float32))
    evaluator = Evaluator(genome_of(order), table_of(columns))
    series, buffers = row_buffers(order + steps, rows), row_buffers(3, rows)
    series[:order, :rows], series[order:, :rows], buffers[_T, :rows] = lags.T[::-1], shocks, t
    days_back = np.array([_inputs(order).index(name) for name in evaluator.columns.names])
    replaced = np.zeros(len(formulas), np.int64)
    work = series, buffers, days_back, np.empty_like(days_back), replaced
    _iterate(evaluator.context(formulas), formulas.flat_trees(), np.float32(limit), rows, *work)
    return series[order:, :rows].astype(np.float64), replaced


def _inputs(lags: int) -> list[str]:
    return ["t", *(f"T{k}" for k in range(1, lags + 1))]


@compiled
def _iterate(
    context: KernelContext,
    trees: Trees,
    limit: float,
    rows: int,
    series: NDArray,
    buffers: NDArray,
    days_back: NDArray,
    columns: NDArray,
    replaced: NDArray,
) -> None:
    """`series` holds the lags, oldest first, and then the shocks, to which outputs are added."""
    t, output, total = buffers[_T], buffers[_OUTPUT], buffers[_TOTAL]
    members = len(trees.offsets) - 1
    for day in range(len(columns) - 1, len(series)):
        for k, back in enumerate(days_back):
            columns[k] = series[day - back].ctypes.data if back else t.ctypes.data
        for k in range(members):
            symbols, values = nth_tree(trees, k)
            run_tree(context, symbols, values, columns, rows, np.int64(output.ctypes.data))
            outside = 0
            for i in range(rows):
                within = abs(output[i]) <= limit
                total[i] += output[i] if within else np.float32(0)
                outside += not within
            replaced[k] += outside
        today = series[day]
        for i in range(rows):
            today[i] += total[i] / np.float32(members)
            total[i] = np.float32(0)
            t[i] += np.float32(1)
