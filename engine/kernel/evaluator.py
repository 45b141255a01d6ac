"""Run a population's trees on a table, through the kernel."""

import operator
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...runtime.errors import InputError
from .. import primitives
from ..genome import Genome
from ..grammar import FUNCTION, VARIABLE, Symbol
from ..population import Population
from ..scores import Scores, Work
from . import instructions
from .columns import Columns, column
from .compiled import compiled
from .instructions import BLOCK, MAX_ARITY, KernelContext, run_tree
from .interpreter import interpret
from .routing import row_buffers
from .squares import add_squares, floored, sum_lanes
from .user_primitives import UserPrimitive, adopt
from .vectors import WIDTH, load, steps

_OPCODES: dict[Any, tuple[int, int]] = {
    function: (opcode, arity)
    for opcode, arity, functions in [
        (instructions.ADD, 2, (primitives.add, operator.add, np.add)),
        (instructions.SUB, 2, (primitives.sub, operator.sub, np.subtract)),
        (instructions.MUL, 2, (primitives.mul, operator.mul, np.multiply)),
        (instructions.DIV, 2, (primitives.div,)),
        (instructions.MOD, 2, (primitives.mod,)),
        (instructions.POW, 2, (primitives.pow,)),
        (instructions.NEG, 1, (primitives.neg, operator.neg, np.negative)),
        (instructions.SQRT, 1, (primitives.sqrt,)),
        (instructions.LOG, 1, (primitives.log,)),
        (instructions.EXP, 1, (primitives.exp, np.exp)),
        (instructions.SIN, 1, (primitives.sin, np.sin)),
        (instructions.COS, 1, (primitives.cos, np.cos)),
    ]
    for function in functions
}


class Evaluator:
    """Evaluates trees in float32. Each argument of a primitive set reads the column of its name.

    If the kernel cannot run some symbol, `compiled` is false and NumPy runs every tree.
    """

    def __init__(self, genome: Genome, table: pa.Table) -> None:
        symbols = genome.grammar.symbols
        names = list(dict.fromkeys(s.name for s in symbols if s.kind == VARIABLE))
        self.genome, self.table = genome, table
        self.columns = Columns(table, names)
        self._own = {
            s.meaning: adopt(s.meaning, s.name, s.node.arity)
            for s in symbols
            if s.kind == FUNCTION and s.meaning not in _OPCODES
        }
        opcodes = [_opcode(symbol, self._own) for symbol in symbols]
        self.compiled = None not in opcodes
        literals = [
            s.meaning if o == instructions.LITERAL else 0
            for s, o in zip(symbols, opcodes, strict=True)
        ]
        self._meanings = (
            np.array([opcode or 0 for opcode in opcodes], np.int64),
            genome.grammar.tables.arity,
            np.array([names.index(s.name) if s.kind == VARIABLE else 0 for s in symbols], np.int64),
            np.array(literals, np.float64),
            BLOCK if self._own else WIDTH,
        )
        self._context = self._make_context(nodes=512)
        self._buffers = row_buffers(2, max(self.columns.rows, 1))
        self._targets: dict[str, NDArray[np.float32]] = {}

    def context(self, population: Population) -> KernelContext:
        """The kernel's tables, with scratch space for this population's largest tree."""
        if not self.compiled:
            raise InputError("This problem needs primitives that the kernel can run.")
        nodes = population.largest_tree()
        if nodes > len(self._context.operations):
            self._context = self._make_context(2 * nodes)
        return self._context

    def outputs(self, population: Population, tree: int = 0) -> NDArray[np.float32]:
        """One tree's output for every individual and row, as individuals × rows."""
        rows = self.columns.rows
        out = np.empty((len(population), max(rows, BLOCK)), np.float32)
        if self.compiled:
            _outputs(*self._arguments(population, tree), out)
        else:
            for index in range(len(population)):
                out[index, :rows] = self._by_numpy(population, index, tree)
        return out[:, :rows]

    def rmse(
        self, population: Population, target: str, tree: int = 0, floor: float = -np.inf
    ) -> Scores:
        """Score one tree by its RMSE against a column, after raising its output to `floor`."""
        errors = np.empty(len(population))
        actual, lowest = self._target(target), np.float32(floor)
        if self.compiled:
            nodes = _rmse(
                *self._arguments(population, tree),
                actual.ctypes.data,
                lowest,
                self._buffers,
                errors,
            )
        else:
            for index in range(len(population)):
                output = self._by_numpy(population, index, tree)
                misses = np.subtract(np.maximum(output, lowest), actual, dtype=np.float64)
                errors[index] = np.sqrt(np.mean(misses**2)) if np.isfinite(output).all() else np.inf
            nodes = int(population.tree_sizes()[:, tree].sum())
        return Scores(errors, work=Work(node_rows=nodes * self.columns.rows))

    def _target(self, name: str) -> NDArray[np.float32]:
        """A column's copy, behind which there is room to read a whole vector."""
        if name not in self._targets:
            copy = row_buffers(1, self.columns.rows)[0, : self.columns.rows]
            copy[:] = column(self.table, name)
            self._targets[name] = copy
        return self._targets[name]

    def _by_numpy(self, population: Population, index: int, tree: int) -> NDArray[np.float32]:
        def spread(value: Any) -> NDArray:
            return np.full(self.columns.rows, value, np.float32 if type(value) is float else None)

        functions = {function: own.on_arrays for function, own in self._own.items()}
        run = interpret(self.genome, population, index, tree, functions, spread)
        with np.errstate(all="ignore"):
            variables = dict(zip(self.columns.names, self.columns.arrays, strict=True))
            return np.asarray(run(variables), np.float32)

    def _arguments(self, population: Population, tree: int) -> tuple[Any, ...]:
        offsets = population.offsets[range(population.trees)[tree] :]
        nodes = population.symbols, population.values, offsets, population.trees
        return self.context(population), *nodes, self.columns.addresses, self.columns.rows

    def _make_context(self, nodes: int) -> KernelContext:
        return KernelContext(
            *self._meanings,
            operations=np.zeros(nodes, np.int64),
            operands=np.zeros((nodes, MAX_ARITY + 1, 2), np.int64),
            stack=np.zeros((nodes, 3), np.int64),
            spare=np.zeros(nodes + 1, np.int64),
            blocks=row_buffers(1, (nodes + 1) * BLOCK)[0],
        )


def _opcode(symbol: Symbol, own: Mapping[Any, UserPrimitive]) -> int | None:
    if symbol.kind == VARIABLE:
        return instructions.COLUMN
    if symbol.ephemeral:
        return instructions.EPHEMERAL
    if symbol.kind != FUNCTION:
        return instructions.LITERAL if isinstance(symbol.meaning, Real) else None
    if symbol.meaning in own:
        routine = own[symbol.meaning].routine
        return routine and routine.address
    opcode, arity = _OPCODES[symbol.meaning]
    if arity != symbol.node.arity:
        raise InputError(f"Primitive {symbol.name!r} must be declared with {arity} arguments.")
    return opcode


@compiled
def _outputs(
    context: KernelContext,
    symbols: NDArray,
    values: NDArray,
    offsets: NDArray,
    trees: int,
    columns: NDArray,
    rows: int,
    out: NDArray,
) -> None:
    for k in range(len(out)):
        nodes = slice(offsets[k * trees], offsets[k * trees + 1])
        address = np.int64(out[k].ctypes.data)
        run_tree(context, symbols[nodes], values[nodes], columns, rows, address)


@compiled
def _rmse(
    context: KernelContext,
    symbols: NDArray,
    values: NDArray,
    offsets: NDArray,
    trees: int,
    columns: NDArray,
    rows: int,
    actual: int,
    floor: float,
    buffers: NDArray,
    errors: NDArray,
) -> int:
    """Fill `errors`, and return how many nodes were run."""
    out, lanes = np.int64(buffers[0].ctypes.data), np.int64(buffers[1].ctypes.data)
    total = 0
    for k in range(len(errors)):
        nodes = slice(offsets[k * trees], offsets[k * trees + 1])
        total += nodes.stop - nodes.start
        run_tree(context, symbols[nodes], values[nodes], columns, rows, out)
        for at in steps(rows):
            add_squares(lanes, at, rows, floored(load(out + at), floor) - load(actual + at))
        errors[k] = np.sqrt(sum_lanes(lanes) / rows)
    return total
