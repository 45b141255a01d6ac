"""The compiled evaluator: one tree over many rows.

A tree is translated once into instructions that name their operands by address, so a leaf costs
nothing and a column is never copied. The instructions then run on one block of rows after another.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compiled import compiled, inlined
from .intrinsics import call_routine, floats_at
from .vector_math import cos, exp, protected_logs, protected_pow, sin
from .vectors import absolute, load, square_root, steps, store, where

BLOCK = 256
"""Rows in a block. It is enough to hide the cost of a dispatch, and keeps the stack in L1."""
MAX_ARITY = 4

COLUMN, LITERAL, EPHEMERAL, COPY = range(4)
ADD, SUB, MUL, DIV, NEG, SQRT, LOG, EXP, SIN, COS, POW, QUARTER_POW, MOD = range(4, 17)
OPCODES = 17
"""Any larger opcode is the address of a user's compiled routine."""

# An operand is an address and the bytes by which it moves for each row: 4 for a column or the
# final output, 0 for a block of scratch space.
ADDRESS, STRIDE, ROLE = range(3)
INPUT, CONSTANT, TEMPORARY = range(3)
RESULT = MAX_ARITY


class KernelContext(NamedTuple):
    """What each symbol means to the kernel, and its scratch space."""

    opcode: NDArray[np.int64]  # by symbol
    arity: NDArray[np.int64]
    column: NDArray[np.int64]
    literal: NDArray[np.float64]
    row_alignment: int  # a block's rows are a multiple of it: WIDTH, or BLOCK for users' routines
    operations: NDArray[np.int64]  # by instruction
    operands: NDArray[np.int64]  # instruction × (arguments, RESULT) × (ADDRESS, STRIDE)
    stack: NDArray[np.int64]  # depth × (ADDRESS, STRIDE, ROLE)
    spare: NDArray[np.int64]  # addresses of temporary blocks that are free again
    blocks: NDArray[np.float32]


@compiled
def run_tree(
    context: KernelContext, symbols: NDArray, values: NDArray, columns: NDArray, rows: int, out: int
) -> None:
    """Write a tree's output for `rows` rows to the address `out`.

    `columns` holds addresses. They and `out` must have room for at least one whole block.
    """
    count = _translate(context, symbols, values, columns, out)
    operations, operands = context.operations, context.operands
    spare = np.int64(context.blocks.ctypes.data)
    for start in range(0, rows, BLOCK):
        size = min(BLOCK, (rows - start + context.row_alignment - 1) & -context.row_alignment)
        # The last block overlaps the one before it, so that nothing is read past a column's end.
        row = max(0, min(start, rows - size))
        for k in range(count):
            if operations[k] >= OPCODES:
                call_routine(operations[k], np.int64(operands[k].ctypes.data), row)
                continue
            x = operands[k, 0, ADDRESS] + operands[k, 0, STRIDE] * row
            y = operands[k, 1, ADDRESS] + operands[k, 1, STRIDE] * row
            result = operands[k, RESULT, ADDRESS] + operands[k, RESULT, STRIDE] * row
            _execute(operations[k], x, y, result, spare, size)


@inlined
def _translate(
    context: KernelContext, symbols: NDArray, values: NDArray, columns: NDArray, out: int
) -> int:
    """Turn a prefix-order tree into instructions, and return their number."""
    stack, spare = context.stack, context.spare
    fresh = np.int64(context.blocks.ctypes.data) + 4 * BLOCK  # the first is `_execute`'s spare
    depth = spares = count = 0
    for node in range(len(symbols) - 1, -1, -1):
        symbol = symbols[node]
        opcode, arity = context.opcode[symbol], context.arity[symbol]
        if opcode == COLUMN:
            _push(stack, depth, columns[context.column[symbol]], 4, INPUT)
        elif arity == 0:
            _fill(fresh, values[node] if opcode == EPHEMERAL else context.literal[symbol])
            _push(stack, depth, fresh, 0, CONSTANT)
            fresh += 4 * BLOCK
        else:
            # The result's block is taken before the arguments' are freed, so it never aliases one.
            if spares == 0:
                spare[0], spares, fresh = fresh, 1, fresh + 4 * BLOCK
            spares -= 1
            result = spare[spares]
            _emit(context, count, opcode, depth, arity, result)
            count += 1
            for _ in range(arity):
                depth -= 1
                spare[spares] = stack[depth, ADDRESS]
                spares += stack[depth, ROLE] == TEMPORARY
            _push(stack, depth, result, 0, TEMPORARY)
        depth += 1
    if count == 0:
        _emit(context, 0, COPY, 1, 1, out)
        count = 1
    context.operands[count - 1, RESULT, ADDRESS] = out
    context.operands[count - 1, RESULT, STRIDE] = 4
    return count


@inlined
def _push(stack: NDArray, depth: int, address: int, stride: int, role: int) -> None:
    stack[depth, ADDRESS], stack[depth, STRIDE], stack[depth, ROLE] = address, stride, role


@inlined
def _fill(address: int, value: float) -> None:
    for at in steps(BLOCK):
        store(address + at, value)


@inlined
def _emit(context: KernelContext, k: int, opcode: int, depth: int, arity: int, result: int) -> None:
    stack, operands = context.stack, context.operands
    for argument in range(arity):
        operands[k, argument, ADDRESS] = stack[depth - 1 - argument, ADDRESS]
        operands[k, argument, STRIDE] = stack[depth - 1 - argument, STRIDE]
    operands[k, RESULT, ADDRESS], operands[k, RESULT, STRIDE] = result, 0
    if opcode == POW and stack[depth - 2, ROLE] == CONSTANT:
        quarters = abs(floats_at(stack[depth - 2, ADDRESS])[0]) * 4
        if 0 < quarters <= 16 and quarters == int(quarters):
            opcode = QUARTER_POW
    context.operations[k] = opcode


@inlined
def _execute(opcode: int, x: int, y: int, out: int, spare: int, rows: int) -> None:
    if opcode == ADD:
        for at in steps(rows):
            store(out + at, load(x + at) + load(y + at))
    elif opcode == SUB:
        for at in steps(rows):
            store(out + at, load(x + at) - load(y + at))
    elif opcode == MUL:
        for at in steps(rows):
            store(out + at, load(x + at) * load(y + at))
    elif opcode == DIV:
        for at in steps(rows):
            divisor = load(y + at)
            store(out + at, where(divisor == 0, 1, load(x + at) / divisor))
    elif opcode == SQRT:
        for at in steps(rows):
            store(out + at, square_root(absolute(load(x + at))))
    elif opcode == LOG:
        protected_logs(x, out, spare, rows)
    else:
        _execute_scalar(opcode, floats_at(x), floats_at(y), floats_at(out), rows)


@compiled
def _execute_scalar(opcode: int, x: Any, y: Any, out: Any, rows: int) -> None:
    """The rarer operations, whose loops are left to the compiler to vectorise."""
    if opcode == QUARTER_POW:
        _quarter_pow(x, y[0], out, rows)
    elif opcode == POW:
        for i in range(rows):
            out[i] = protected_pow(x[i], y[i])
    elif opcode == EXP:
        for i in range(rows):
            out[i] = exp(x[i])
    elif opcode == SIN:
        for i in range(rows):
            out[i] = sin(x[i])
    elif opcode == COS:
        for i in range(rows):
            out[i] = cos(x[i])
    elif opcode == MOD:
        for i in range(rows):
            remainder = x[i] - y[i] * np.trunc(x[i] / y[i])
            out[i] = np.float32(0) if y[i] == np.float32(0) else remainder
    elif opcode == NEG:
        for i in range(rows):
            out[i] = -x[i]
    else:
        for i in range(rows):
            out[i] = x[i]


@inlined
def _quarter_pow(x: Any, exponent: float, out: Any, rows: int) -> None:
    """Powers from −4 to 4 in quarters, by products and square roots."""
    one, zero = np.float32(1), np.float32(0)
    whole, quarters = divmod(int(abs(exponent) * 4), 4)
    rounds_up = np.rint(abs(exponent)) > whole
    if quarters == 0:
        for i in range(rows):
            out[i] = _whole_pow(x[i], whole)
    elif quarters == 2:  # here and below, adding zero turns −0 into 0
        for i in range(rows):
            root, rounded = np.sqrt(abs(x[i])), x[i] if rounds_up else one
            out[i] = _whole_pow(x[i] + zero, whole) * (rounded if x[i] < zero else root)
    else:
        for i in range(rows):
            root, rounded = np.sqrt(abs(x[i])), x[i] if rounds_up else one
            root = np.sqrt(root) * (root if quarters == 3 else one)
            out[i] = _whole_pow(x[i] + zero, whole) * (rounded if x[i] < zero else root)
    if exponent < 0:
        for i in range(rows):
            out[i] = one / out[i]


@inlined
def _whole_pow(x: Any, n: int) -> Any:
    one, square = np.float32(1), x * x
    return (square if n >= 2 else one) * (square if n == 4 else x if n & 1 else one)
