"""Iterated forecasts on the kernel: one month after another, for all origins at once.

The lags and the forecasts are consecutive rows of one array. A step moves no data: its lags are
the addresses of the rows before its own.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....engine import Evaluator, Population, Scores, Work
from ....engine.kernel.compiled import compiled, inlined
from ....engine.kernel.instructions import BLOCK, KernelContext, run_tree
from ....engine.kernel.intrinsics import floats_at
from ....engine.kernel.routing import row_buffers
from ....engine.kernel.squares import floored, sum_lanes
from ....storage.arrays import arrow_table
from .language import Language, genome_of

Singles = NDArray[np.float32]
_TOTAL, _SQUARES = range(2)
_OUTPUT, _LANES = range(2)


class _Tape(NamedTuple):
    """Everything that iteration reads and writes. The last axis runs over the origins."""

    origins: int
    floor: np.float32
    series: Singles  # the lags, oldest first, and then the forecasts
    columns: NDArray[np.int64]  # step × variable: addresses
    windows: NDArray[np.int64]  # their lengths
    window_of: NDArray[np.int64]  # by symbol, or one past the last window
    read: NDArray[np.bool_]  # by window: whether the current tree reads it
    first_sums: NDArray[np.float64]  # window × (_TOTAL, _SQUARES), of the lags
    sums: NDArray[np.float64]  # the same, at the current step
    moving: Singles  # each window's mean, then its deviation
    buffers: Singles


class Iteration:
    """Runs formulas `horizon` months on from each origin. Outputs are raised to `floor`.

    `lags` is origins × lags, the latest first, and `t` is each origin's month count.
    """

    def __init__(
        self, language: Language, lags: NDArray, t: NDArray, horizon: int, floor: float
    ) -> None:
        genome, order, origins = genome_of(language), language.order, len(t)
        self._evaluator = Evaluator(genome, _without_rows(language.inputs))
        series, self._t = row_buffers(order + horizon, origins), row_buffers(horizon, origins)
        series[:order, :origins] = lags.T[::-1]
        self._t[:, :origins] = t + np.arange(horizon)[:, None]

        windows, statistics = np.array(language.windows, np.int64), language.inputs[order:]
        latest = series[:order, :origins][::-1].astype(np.float64)
        running = np.cumsum([latest, latest * latest], axis=1)
        first_sums = np.ascontiguousarray(running[:, windows - 1].swapaxes(0, 1))
        moving = row_buffers(2 * len(windows) + 1, origins)
        window_of = {name: k // 2 for k, name in enumerate(statistics)} if order else {}

        def addresses(step: int) -> list[int]:
            rows = [*series[step : step + order][::-1], *moving[:-1]] or [self._t[step]]
            by_name = dict(zip(language.inputs, rows, strict=True))
            return [by_name[name].ctypes.data for name in self._evaluator.columns.names]

        self._tape = _Tape(
            origins,
            np.float32(floor),
            series,
            np.array([addresses(step) for step in range(horizon)], np.int64),
            windows,
            np.array([window_of.get(s.name, len(windows)) for s in genome.grammar.symbols]),
            np.zeros(len(windows) + 1, np.bool_),
            first_sums,
            first_sums.copy(),
            moving,
            row_buffers(2, origins),
        )

    def rmse(self, population: Population, actual: Singles) -> Scores:
        """Score against `actual` (horizons × origins), leaving out its NaNs.

        A formula with any output that is not finite gets the worst fitness.
        """
        squares = np.empty(len(population))
        trees = population.symbols, population.values, population.offsets
        nodes = _score(self._evaluator.context(population), self._tape, *trees, actual, squares)
        errors = np.sqrt(squares / np.count_nonzero(~np.isnan(actual)))
        return Scores(errors, work=Work(node_rows=nodes * self._tape.origins))

    def forecasts(
        self, formula: Population, limits: tuple[float, float], fallback: NDArray
    ) -> tuple[Singles, NDArray[np.bool_]]:
        """One formula's forecasts, and where `fallback` stood in for one outside `limits`.

        All three are origins × horizons. A stand-in feeds the later months as a forecast does.
        """
        tape, stand_ins = self._tape, np.ascontiguousarray(fallback.T, np.float32)
        replaced = np.zeros(stand_ins.shape, np.bool_)
        context, nodes = self._evaluator.context(formula), (formula.symbols, formula.values)
        _forecast(context, tape, *nodes, *limits, stand_ins, replaced)
        return tape.series[-len(stand_ins) :, : tape.origins].T.copy(), replaced.T


def _without_rows(names: list[str]) -> pa.Table:
    return arrow_table(np.empty(0, "datetime64[D]"), dict.fromkeys(names, np.empty(0, np.float32)))


@compiled
def _score(
    context: KernelContext,
    tape: _Tape,
    symbols: NDArray,
    values: NDArray,
    offsets: NDArray,
    actual: NDArray,
    squares: NDArray,
) -> int:
    lanes, nodes_run = floats_at(tape.buffers[_LANES].ctypes.data), 0
    for k in range(len(squares)):
        nodes = slice(offsets[k], offsets[k + 1])
        _note_windows(tape, symbols[nodes])
        failures = np.int32(0)
        for step in range(len(actual)):
            forecasts = tape.series[_step(context, tape, symbols[nodes], values[nodes], step)]
            nodes_run += nodes.stop - nodes.start
            for start in range(0, tape.origins, BLOCK):
                forecast = floats_at(forecasts[start:].ctypes.data)
                target = floats_at(actual[step, start:].ctypes.data)
                for i in range(min(BLOCK, tape.origins - start)):
                    error = forecast[i] - target[i]
                    lanes[i] += error * error if target[i] == target[i] else np.float32(0)
                    failures = np.int32(failures + (forecast[i] != forecast[i]))
            if failures:
                break
        total = sum_lanes(np.int64(tape.buffers[_LANES].ctypes.data))
        squares[k] = np.inf if failures else total
    return nodes_run


@compiled
def _forecast(
    context: KernelContext,
    tape: _Tape,
    symbols: NDArray,
    values: NDArray,
    low: float,
    high: float,
    fallback: NDArray,
    replaced: NDArray,
) -> None:
    _note_windows(tape, symbols)
    for step in range(len(fallback)):
        forecasts = tape.series[_step(context, tape, symbols, values, step)]
        for i in range(tape.origins):
            if not low <= forecasts[i] <= high:
                forecasts[i], replaced[step, i] = fallback[step, i], True


@inlined
def _note_windows(tape: _Tape, symbols: NDArray) -> None:
    for window in range(len(tape.read)):
        tape.read[window] = False
    for symbol in symbols:
        tape.read[tape.window_of[symbol]] = True


@inlined
def _step(context: KernelContext, tape: _Tape, symbols: NDArray, values: NDArray, step: int) -> int:
    """Forecast one more month, and return its row of the series. NaN marks a failure."""
    row = len(tape.series) - len(tape.columns) + step
    for window in range(len(tape.windows)):
        if tape.read[window]:
            _move_window(tape, window, row, step)
    address = np.int64(tape.buffers[_OUTPUT].ctypes.data)
    run_tree(context, symbols, values, tape.columns[step], tape.origins, address)
    output, forecast = floats_at(address), floats_at(tape.series[row].ctypes.data)
    for i in range(tape.origins):
        forecast[i] = floored(output[i], tape.floor)
    return row


@inlined
def _move_window(tape: _Tape, window: int, row: int, step: int) -> None:
    """Bring a window's mean and deviation up to the months before `row`."""
    length, first = tape.windows[window], tape.first_sums[window]
    total, squares = tape.sums[window, _TOTAL], tape.sums[window, _SQUARES]
    if step == 0:
        for i in range(tape.origins):
            total[i], squares[i] = first[_TOTAL, i], first[_SQUARES, i]
    else:
        entering, leaving = tape.series[row - 1], tape.series[row - 1 - length]
        for i in range(tape.origins):
            new, old = np.float64(entering[i]), np.float64(leaving[i])
            total[i] += new - old
            squares[i] += new * new - old * old
    means, deviations, share = tape.moving[2 * window], tape.moving[2 * window + 1], 1 / length
    for i in range(tape.origins):
        mean = total[i] * share
        variance = np.float32(squares[i] * share - mean * mean)
        means[i] = mean
        deviations[i] = np.sqrt(variance if variance > np.float32(0) else np.float32(0))
