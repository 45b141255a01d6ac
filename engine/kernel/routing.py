"""Evaluate a tree on only the rows of its branch, which are a few spans of each column."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiled import compiled, inlined
from .instructions import BLOCK, COLUMN, KernelContext, run_tree
from .intrinsics import STRIP, copy_strip
from .vectors import WIDTH

START, ROWS = range(2)


class Routes(NamedTuple):
    """Where each branch's rows lie, and room to gather them. The caller fills `spans`."""

    spans: NDArray[np.int64]  # branch × span × (START, ROWS), in rows from a column's address
    staging: NDArray[np.float32]  # a row for each column
    staged: NDArray[np.int64]  # by column: its address in `staging`
    moves: NDArray[np.int64]  # the (source, destination) addresses of the columns being gathered


def make_routes(rows: int, columns: int, branches: int, spans: int) -> Routes:
    """Buffers for sending `rows` rows of `columns` columns to branches of `spans` spans each."""
    return Routes(
        spans=np.zeros((branches, spans, 2), np.int64),
        staging=row_buffers(columns, rows),
        staged=np.zeros(columns, np.int64),
        moves=np.zeros((columns, 2), np.int64),
    )


def row_buffers(count: int, rows: int) -> NDArray[np.float32]:
    """`count` zeroed, vector-aligned buffers that the kernel may write `rows` rows to."""
    width = -(-rows // BLOCK) * BLOCK + WIDTH + STRIP
    memory = np.zeros(count * width + STRIP, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + count * width].reshape(count, width)


@compiled
def run_branch(
    context: KernelContext,
    routes: Routes,
    b: int,
    symbols: NDArray,
    values: NDArray,
    columns: NDArray,
    out: int,
) -> int:
    """Write a tree's output on branch b's rows, packed, to a row buffer, and return their number.

    The last of `columns` is the target. It is always gathered, to the last row of `staging`.
    """
    staged, moves, count = routes.staged, routes.moves, 0
    staged[:] = 0
    staged[-1] = 1
    for symbol in symbols:
        staged[context.column[symbol]] |= context.opcode[symbol] == COLUMN
    for column in range(len(columns)):
        # Reusing the first few rows for whichever columns a tree reads keeps them in the cache.
        row = count if column < len(columns) - 1 else column
        staging = np.int64(routes.staging[row].ctypes.data)
        moves[count, 0], moves[count, 1] = columns[column], staging
        count += staged[column]
        staged[column] = staging
    rows = _gather(routes.spans[b], moves[:count])
    aligned = (rows + context.row_alignment - 1) & -context.row_alignment
    run_tree(context, symbols, values, staged, aligned, out)
    return rows


@inlined
def _gather(spans: NDArray, moves: NDArray) -> int:
    """All columns move together, so that their cache misses overlap."""
    rows = 0
    for k in range(len(spans)):
        source, to = 4 * spans[k, START], 4 * rows
        # The last strip reads and writes beyond its span. The next span overwrites that.
        for offset in range(0, 4 * spans[k, ROWS], 4 * STRIP):
            for m in range(len(moves)):
                copy_strip(moves[m, 1] + to + offset, moves[m, 0] + source + offset)
        rows += spans[k, ROWS]
    return rows
