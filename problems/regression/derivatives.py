"""A tree's output and its derivatives by its constants, on one block of rows, in reverse mode."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.kernel.compiled import compiled, inlined
from ...engine.kernel.instructions import (
    ADD,
    COLUMN,
    DIV,
    EPHEMERAL,
    EXP,
    LOG,
    MUL,
    SIN,
    SQRT,
    SUB,
    KernelContext,
)
from ...engine.kernel.intrinsics import floats_at
from ...engine.kernel.routing import row_buffers
from ...engine.kernel.vector_math import cos, exp, protected_log, sin

WIDTH = 128
"""Rows in a block."""
_BYTES = 4 * WIDTH


class Tape(NamedTuple):
    """One tree laid out by node. A node's first argument is the next node."""

    opcode: NDArray[np.int64]
    end: NDArray[np.int64]  # where its subtree ends, and so where a next argument starts
    tunable: NDArray[np.bool_]  # whether its subtree holds a constant
    constants: NDArray[np.int64]  # the nodes that are constants
    output: NDArray[np.int64]  # the address of its values
    slope: NDArray[np.int64]  # the address of the tree's derivative by it
    blocks: NDArray[np.float32]  # room for both


def make_tape(nodes: int) -> Tape:
    """Room for a tree of so many nodes."""
    opcode, end, constants, output, slope = np.zeros((5, nodes + 1), np.int64)
    blocks = row_buffers(1, 2 * nodes * WIDTH)[0]
    return Tape(opcode, end, np.zeros(nodes + 1, np.bool_), constants, output, slope, blocks)


@inlined
def lay_out(tape: Tape, context: KernelContext, symbols: NDArray) -> int:
    """Put a tree on the tape, and return the number of its constants."""
    count = 0
    for node in range(len(symbols) - 1, -1, -1):
        opcode = context.opcode[symbols[node]]
        end, tunable = node + 1, opcode == EPHEMERAL
        if tunable:
            tape.constants[count] = node
            count += 1
        for _ in range(context.arity[symbols[node]]):
            end, tunable = tape.end[end], tunable | tape.tunable[end]
        tape.opcode[node], tape.end[node], tape.tunable[node] = opcode, end, tunable
    return count


@compiled
def forward(tape: Tape, column: NDArray, symbols: NDArray, values: NDArray, block: int) -> None:
    """Compute every node on the block of columns at an address, exactly as the kernel does."""
    for node in range(len(symbols) - 1, -1, -1):
        opcode = tape.opcode[node]
        if opcode == COLUMN:
            tape.output[node] = block + _BYTES * column[symbols[node]]
            continue
        tape.output[node] = np.int64(tape.blocks.ctypes.data) + 2 * _BYTES * node
        out = floats_at(tape.output[node])
        if opcode == EPHEMERAL:
            value = np.float32(values[node])
            for i in range(WIDTH):
                out[i] = value
        else:
            x, y = tape.output[node + 1], tape.output[tape.end[node + 1]]
            _apply(opcode, floats_at(x), floats_at(y), out)


@compiled
def backward(tape: Tape, nodes: int, weights: int) -> None:
    """After `forward`, find the derivative by each node above a constant, times the weights."""
    tape.slope[0] = weights
    for node in range(nodes):
        if not tape.tunable[node] or tape.opcode[node] == EPHEMERAL:
            continue
        opcode, first = tape.opcode[node], node + 1
        second = tape.end[first]
        x, y = floats_at(tape.output[first]), floats_at(tape.output[second])
        result, above = floats_at(tape.output[node]), floats_at(tape.slope[node])
        child = first
        while child < tape.end[node]:
            if opcode == ADD or (opcode == SUB and child == first):
                tape.slope[child] = tape.slope[node]
            elif tape.tunable[child]:
                tape.slope[child] = np.int64(tape.blocks.ctypes.data) + _BYTES * (2 * child + 1)
                _chain(opcode, child == first, x, y, result, above, floats_at(tape.slope[child]))
            child = tape.end[child]


@inlined
def _apply(opcode: int, x: Any, y: Any, out: Any) -> None:
    if opcode == ADD:
        for i in range(WIDTH):
            out[i] = x[i] + y[i]
    elif opcode == SUB:
        for i in range(WIDTH):
            out[i] = x[i] - y[i]
    elif opcode == MUL:
        for i in range(WIDTH):
            out[i] = x[i] * y[i]
    elif opcode == DIV:
        for i in range(WIDTH):
            quotient = x[i] / y[i]
            out[i] = np.float32(1) if y[i] == np.float32(0) else quotient
    elif opcode == SQRT:
        for i in range(WIDTH):
            out[i] = np.sqrt(abs(x[i]))
    elif opcode == LOG:
        for i in range(WIDTH):
            out[i] = protected_log(x[i])
    elif opcode == EXP:
        for i in range(WIDTH):
            out[i] = exp(x[i])
    elif opcode == SIN:
        for i in range(WIDTH):
            out[i] = sin(x[i])
    else:
        for i in range(WIDTH):
            out[i] = cos(x[i])


@inlined
def _chain(opcode: int, first: bool, x: Any, y: Any, result: Any, above: Any, out: Any) -> None:
    """The chain rule for one argument. Where a guard applies, the derivative is 0."""
    zero = np.float32(0)
    if opcode == SUB:
        for i in range(WIDTH):
            out[i] = -above[i]
    elif opcode == MUL or opcode == EXP:  # noqa: SIM109
        factor = result if opcode == EXP else y if first else x
        for i in range(WIDTH):
            out[i] = above[i] * factor[i]
    elif opcode == LOG or (opcode == DIV and first):
        divisor = x if opcode == LOG else y
        for i in range(WIDTH):
            slope = above[i] / divisor[i]
            out[i] = zero if divisor[i] == zero else slope
    elif opcode == DIV or opcode == SQRT:  # noqa: SIM109
        divisor, power = (y, np.float32(-1)) if opcode == DIV else (x, np.float32(0.5))
        for i in range(WIDTH):
            slope = above[i] * power * result[i] / divisor[i]
            out[i] = zero if divisor[i] == zero else slope
    elif opcode == SIN:
        for i in range(WIDTH):
            out[i] = above[i] * cos(x[i])
    else:
        for i in range(WIDTH):
            out[i] = -above[i] * sin(x[i])
