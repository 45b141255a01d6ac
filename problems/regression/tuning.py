"""Tuning the constants of trees by Levenberg-Marquardt, on blocks of shuffled rows.

A step regresses the target on the tree's derivatives. With linear scaling, 1 and the tree's output
are two more regressors, undamped, so the slope and the intercept need no constants in the tree.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine import Population
from ...engine.kernel.compiled import compiled, inlined
from ...engine.kernel.instructions import KernelContext
from ...engine.kernel.intrinsics import floats_at
from ...engine.kernel.routing import row_buffers
from ...engine.kernel.sums import dot_products
from .derivatives import WIDTH, Tape, backward, forward, lay_out, make_tape
from .fitness import Fitness, squared_error

MOST_ROWS = 8192
"""No tuning sees more rows than this."""

_TARGET, _ONE, _OUTPUT, _SLOPES = range(4)  # the rows and columns of a matrix of products
_DAMPING, _EASE, _STIFFEN = 1e-4, 0.02, 200.0
_WORTHWHILE = 1e-4  # the least share of the squared error that a step must promise to remove
_LARGEST = 1e30


class _Workspace(NamedTuple):
    blocks: NDArray[np.float32]  # block × (inputs, target, weight) × row; padding has weight 0
    scaling: bool
    vectors: NDArray[np.float64]  # what is multiplied, on one block, and a spare row
    products: NDArray[np.float64]  # two lower triangles: at the present constants, and at a trial
    factor: NDArray[np.float64]
    step: NDArray[np.float64]
    trial: NDArray[np.float64]


def sample_of(rows: int) -> NDArray[np.int64]:
    """The rows that tuning may see, shuffled, and the same for every seed."""
    return np.argsort(np.random.default_rng(0).random(rows), kind="stable")[:MOST_ROWS]


class Tuner:
    """Lowers the error that a fitness measures, for trees of up to `max_size` nodes."""

    def __init__(self, fitness: Fitness, scaling: bool, max_size: int) -> None:
        self._evaluator = fitness.evaluator
        rows = sample_of(len(fitness.target))
        self.blocks = -(-len(rows) // WIDTH)
        padded = np.resize(rows, self.blocks * WIDTH)
        weights = (np.arange(len(padded)) < len(rows)).astype(np.float32)
        inputs = [column[padded] for column in self._evaluator.columns.arrays]
        columns = np.array([*inputs, fitness.target[padded] * weights, weights])
        blocks = row_buffers(1, columns.size)[0, : columns.size].reshape(self.blocks, -1, WIDTH)
        blocks[:] = columns.reshape(-1, self.blocks, WIDTH).swapaxes(0, 1)
        side = _SLOPES + max_size // 2 + 1
        vectors = row_buffers(1, 2 * (side + 1) * WIDTH)[0, : 2 * (side + 1) * WIDTH]
        self._tape = make_tape(max_size)
        self._workspace = _Workspace(
            blocks,
            scaling,
            vectors=vectors.view(np.float64).reshape(-1, WIDTH),
            products=np.zeros((2, side + 1, side + 1)),
            factor=np.zeros((side, side)),
            step=np.zeros(side),
            trial=np.zeros(max_size),
        )

    def tune(
        self, population: Population, starts: NDArray[np.int64], rows: int, steps: int
    ) -> Population:
        """Tune each tree on about `rows` rows, from its block in `starts`. One with −1 is left."""
        values, blocks = population.values.copy(), min(-(-rows // WIDTH), self.blocks)
        context = self._evaluator.context(population)
        trees = population.symbols, values, population.offsets
        _tune(self._workspace, self._tape, context, *trees, starts, blocks, steps)
        return replace(population, values=values)


@compiled
def _tune(
    work: _Workspace,
    tape: Tape,
    context: KernelContext,
    all_symbols: NDArray,
    all_values: NDArray,
    offsets: NDArray,
    starts: NDArray,
    blocks: int,
    steps: int,
) -> None:
    for k in range(len(starts)):
        nodes = slice(offsets[k], offsets[k + 1])
        symbols, values = all_symbols[nodes], all_values[nodes]
        fits = starts[k] >= 0 and len(symbols) <= len(work.trial)
        count = lay_out(tape, context, symbols) if fits else 0
        if count == 0:
            continue
        span, now, damping = (starts[k], blocks), np.int64(0), _DAMPING
        error = _measure(work, tape, context.column, symbols, values, span, count, now)
        for left in range(steps - 1, -1, -1):
            if not _solve(work, work.products[now], count, damping) > _WORTHWHILE * error:
                break
            _propose(work, tape, values, count)
            slopes = count if left else 0
            tried = _measure(work, tape, context.column, symbols, work.trial, span, slopes, 1 - now)
            if tried < error:
                for node in tape.constants[:count]:
                    values[node] = work.trial[node]
                error, now, damping = tried, 1 - now, damping * _EASE
            else:
                damping *= _STIFFEN


@inlined
def _propose(work: _Workspace, tape: Tape, values: NDArray, count: int) -> None:
    # Dividing by the new slope, not the old, solves a tree that is linear in its constants at once.
    slope = work.step[_OUTPUT] if work.scaling else 1.0
    for k in range(count):
        node = tape.constants[k]
        moved = values[node] + work.step[_SLOPES + k] / slope
        work.trial[node] = moved if abs(moved) < _LARGEST else values[node]


@compiled
def _measure(
    work: _Workspace,
    tape: Tape,
    column: NDArray,
    symbols: NDArray,
    values: NDArray,
    span: tuple[int, int],
    slopes: int,
    which: int,
) -> float:
    """Fill one matrix of products, with the first `slopes` derivatives, and return the error."""
    products, vectors, side = work.products[which], work.vectors, _SLOPES + slopes
    products[: side + 1] = 0.0
    for number in range(span[0], span[0] + span[1]):
        block = work.blocks[number % len(work.blocks)]
        forward(tape, column, symbols, values, np.int64(block.ctypes.data))
        target, weights = np.int64(block[-2].ctypes.data), np.int64(block[-1].ctypes.data)
        _widen(target, vectors[_TARGET])
        _widen(weights, vectors[_ONE])
        for i in range(WIDTH):
            vectors[_OUTPUT, i] = floats_at(tape.output[0])[i] * floats_at(weights)[i]
        if slopes:
            backward(tape, len(symbols), weights)
        for k in range(slopes):
            _widen(tape.slope[tape.constants[k]], vectors[_SLOPES + k])
        _add_products(vectors, side, products)
    f, ff, fy = products[_OUTPUT, _ONE], products[_OUTPUT, _OUTPUT], products[_OUTPUT, _TARGET]
    y, yy = products[_ONE, _TARGET], products[_TARGET, _TARGET]
    return squared_error(products[_ONE, _ONE], f, ff, fy, y, yy, work.scaling)


@inlined
def _widen(address: int, out: NDArray) -> None:
    for i in range(WIDTH):
        out[i] = floats_at(address)[i]


@inlined
def _add_products(vectors: NDArray, side: int, products: NDArray) -> None:
    """Two rows of the lower triangle at a time, which takes fewer loads."""
    for p in range(0, side, 2):
        pair = np.int64(vectors[p].ctypes.data), np.int64(vectors[p + 1].ctypes.data)
        for q in range(min(p + 2, side)):
            upper, lower = dot_products(np.int64(vectors[q].ctypes.data), *pair, WIDTH)
            products[p, q] += upper
            products[p + 1, q] += lower


@compiled
def _solve(work: _Workspace, products: NDArray, count: int, damping: float) -> float:
    """Solve the damped normal equations by Cholesky, and return the promised fall in error.

    A regressor that adds nothing to those before it is left out.
    """
    factor, step, side = work.factor, work.step, _SLOPES + count
    first, promise = _ONE if work.scaling else _SLOPES, 0.0
    for p in range(first, side):
        for q in range(first, p):
            total = products[p, q]
            for r in range(first, q):
                total -= factor[p, r] * factor[q, r]
            factor[p, q] = total * factor[q, q]
        pivot = products[p, p] * (1 + damping * (p >= _SLOPES))
        total = products[p, _TARGET] - (0.0 if work.scaling else products[p, _OUTPUT])
        for r in range(first, p):
            pivot -= factor[p, r] * factor[p, r]
            total -= factor[p, r] * step[r]
        factor[p, p] = 1 / np.sqrt(pivot) if pivot > 1e-12 * products[p, p] else 0.0  # inverted
        step[p] = total * factor[p, p]
        promise += step[p] * step[p] * (p >= _SLOPES)
    for p in range(side - 1, first - 1, -1):
        for r in range(p + 1, side):
            step[p] -= factor[r, p] * step[r]
        step[p] *= factor[p, p]
    return promise
