"""Evaluate a tree on only the rows that were sent to it.

Neighbouring rows of a time series mostly go the same way, so rows are gathered in strips of one
vector each and not one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiled import compiled, inlined
from .intrinsics import STRIP, copy_strip, floats_at
from .kernel import BLOCK, COLUMN, Machine, run_tree

SOURCE, DESTINATION = range(2)


class Routes(NamedTuple):
    """Where each branch's rows lie, and room to gather them."""

    branch: NDArray[np.uint8]  # by row; the caller fills it
    rows: NDArray[np.int64]  # by branch
    strip_count: NDArray[np.int64]
    strips: NDArray[np.int64]  # branch × strip × (SOURCE, DESTINATION), in bytes
    run_starts: NDArray[np.int64]
    staging: NDArray[np.float32]  # a row for each column
    staged: NDArray[np.int64]  # by column: its address in `staging`, or 0 while not gathered


def make_routes(rows: int, columns: int, branches: int) -> Routes:
    """Buffers for routing `rows` rows of `columns` columns."""
    return Routes(
        branch=np.zeros(rows, np.uint8),
        rows=np.zeros(branches, np.int64),
        strip_count=np.zeros(branches, np.int64),
        strips=np.empty((branches, rows, 2), np.int64),
        run_starts=np.empty(rows + 1, np.int64),
        staging=row_buffers(columns, rows),
        staged=np.zeros(columns, np.int64),
    )


def row_buffers(count: int, rows: int) -> NDArray[np.float32]:
    """`count` zeroed, vector-aligned buffers that the kernel may write `rows` rows to."""
    width = -(-rows // BLOCK) * BLOCK + STRIP
    memory = np.zeros(count * width + STRIP, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + count * width].reshape(count, width)


@compiled
def plan_routes(routes: Routes) -> None:
    """Cut the runs of equal values in `routes.branch` into strips."""
    branch, starts = routes.branch, routes.run_starts
    runs, previous = np.uint64(0), -1
    for row in range(len(branch)):
        starts[runs] = row
        runs += np.uint64(branch[row] != previous)
        previous = branch[row]
    starts[runs] = len(branch)

    routes.rows[:] = 0
    routes.strip_count[:] = 0
    for run in range(np.int64(runs)):
        first, end = starts[run], starts[run + 1]
        b = branch[first]
        count, shift = routes.strip_count[b], routes.rows[b] - first
        while first < end:
            routes.strips[b, count, SOURCE] = 4 * first
            routes.strips[b, count, DESTINATION] = 4 * (first + shift)
            first, count = first + STRIP, count + 1
        routes.strip_count[b], routes.rows[b] = count, end + shift


@inlined
def gather(routes: Routes, b: int, column: int, out: int) -> None:
    """Pack branch b's rows of the column at one address into a row buffer at another."""
    strips, size = routes.strips[b], 4 * len(routes.branch)
    whole = routes.strip_count[b]
    while whole > 0 and strips[whole - 1, SOURCE] + 4 * STRIP > size:
        whole -= 1
    # What a strip copies beyond its run is overwritten by the next strip.
    for k in range(whole):
        copy_strip(out + strips[k, DESTINATION], column + strips[k, SOURCE])
    for k in range(whole, routes.strip_count[b]):
        source, to = floats_at(column + strips[k, SOURCE]), floats_at(out + strips[k, DESTINATION])
        for i in range((size - strips[k, SOURCE]) // 4):
            to[i] = source[i]


@compiled
def run_branch(
    machine: Machine,
    routes: Routes,
    b: int,
    symbols: NDArray,
    values: NDArray,
    columns: NDArray,
    out: int,
) -> None:
    """Write a tree's output on branch b's rows, packed and in order, to a row buffer."""
    routes.staged[:] = 0
    for symbol in symbols:
        if machine.opcode[symbol] == COLUMN:
            routes.staged[machine.column[symbol]] = 1
    for column in range(len(columns)):
        if routes.staged[column]:
            routes.staged[column] = routes.staging[column].ctypes.data
            gather(routes, b, columns[column], routes.staged[column])
    whole_blocks = -(-routes.rows[b] // BLOCK) * BLOCK
    run_tree(machine, symbols, values, routes.staged, whole_blocks, out)
