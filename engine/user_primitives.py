"""A user's own function as a primitive: compiled for the kernel if it can be, else for NumPy."""

import dis
import inspect
import logging
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.np.numpy_support import carray

from .compiled import inlined
from .errors import InputError
from .intrinsics import floats_at
from .kernel import ADDRESS, BLOCK, MAX_ARITY, RESULT, STRIDE
from .routing import row_buffers

_LOG = logging.getLogger("evoray.engine")
_PROBE_ROWS = 2 * BLOCK
Function = Callable[..., Any]


@dataclass(frozen=True)
class UserPrimitive:
    """`routine` does one block for the kernel, or is None. `on_arrays` always works."""

    routine: Any
    on_arrays: Function


_adopted: dict[Any, UserPrimitive] = {}


def adopt(function: Function, name: str, arity: int) -> UserPrimitive:
    """Prepare a function, once in each process, and log how it will run."""
    # A lambda is a new function each time its problem is built, but its code is the same.
    plain = isinstance(function, FunctionType) and not (
        function.__closure__ or function.__defaults__
    )
    key = ((function.__code__, id(function.__globals__)) if plain else function), arity
    if key not in _adopted:
        probe = _probe(arity)
        on_arrays = _for_arrays(function, probe)
        try:
            routine = _compile(function, arity, probe, on_arrays)
            _LOG.info("The primitive %s is compiled into the kernel.", name)
        except _NotCompiled as reason:
            routine = None
            _LOG.info("The primitive %s is run by NumPy, which is slower: %s.", name, reason)
        _adopted[key] = UserPrimitive(routine, on_arrays)
    return _adopted[key]


def arity_of(function: Function) -> int:
    """The number of arguments that a function must be given."""
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        parameters = []
    if count := sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters):
        return count
    name = getattr(function, "__name__", repr(function))
    raise InputError(f"Cannot tell how many arguments {name} takes. Say so, as in ({name}, 2).")


class _NotCompiled(Exception):
    pass


def _probe(arity: int) -> np.ndarray:
    """A row of values for each argument, with both signs and some zeros."""
    values = np.random.default_rng(0).uniform(-3, 3, (arity, _PROBE_ROWS)).astype(np.float32)
    return np.where(np.abs(values) < 0.1, np.float32(0), values)


def _for_arrays(function: Function, probe: np.ndarray) -> Function:
    """The function itself if it takes arrays, and else one that calls it for each row."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.shape(function(*probe.copy())) == (_PROBE_ROWS,):
                return function
    except Exception:
        pass

    def for_each_row(*columns: Any) -> np.ndarray:
        rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
        return np.array([_or_nan(function, row) for row in rows])

    return for_each_row


def _or_nan(function: Function, arguments: tuple[Any, ...]) -> Any:
    """Python raises where NumPy and the kernel give NaN or ∞, and so the worst fitness."""
    try:
        value = function(*arguments)
    except (OverflowError, ZeroDivisionError):
        return np.nan
    except ValueError as error:
        if not re.match("math domain error|expected a |cannot convert float", str(error)):
            raise
        return np.nan
    return np.nan if isinstance(value, complex) else value


def _compile(function: Function, arity: int, probe: np.ndarray, on_arrays: Function) -> Any:
    if arity > MAX_ARITY:
        raise _NotCompiled(f"it has more than {MAX_ARITY} arguments")
    if isinstance(function, FunctionType):
        if any(step.opname == "RAISE_VARARGS" for step in dis.get_instructions(function)):
            raise _NotCompiled("it may raise an exception, which the kernel cannot pass on")
        function = numba.njit(error_model="numpy")(function)
    complaints = []
    for make_routine in (_value_by_value, _block_at_once):
        try:
            with warnings.catch_warnings(action="ignore"):
                routine = make_routine(_with_four_arguments(function, arity), arity - 1)
        except Exception as error:
            complaints.append(_gist(error))
            continue
        if not _agrees(routine, probe, on_arrays):
            raise _NotCompiled("compiled, it gives other values than it does in Python")
        return routine
    raise _NotCompiled(f"Numba cannot compile it ({complaints[0]})")


def _with_four_arguments(f: Function, arity: int) -> Any:
    forms = (
        lambda a, b, c, d: f(a),
        lambda a, b, c, d: f(a, b),
        lambda a, b, c, d: f(a, b, c),
        lambda a, b, c, d: f(a, b, c, d),
    )
    return numba.njit(error_model="numpy")(forms[arity - 1])


@inlined
def _operand(operands: Any, k: int, row: int) -> Any:
    return floats_at(operands[2 * k + ADDRESS] + operands[2 * k + STRIDE] * row)


def _routine(body: Function) -> Any:
    return numba.cfunc(types.void(types.CPointer(types.int64), types.int64), error_model="numpy")(
        body
    )


def _value_by_value(f: Any, last: int) -> Any:
    def routine(operands: Any, row: int) -> None:
        a, b = _operand(operands, 0, row), _operand(operands, min(1, last), row)
        c, d = _operand(operands, min(2, last), row), _operand(operands, last, row)
        out = _operand(operands, RESULT, row)
        for i in range(BLOCK):
            out[i] = f(a[i], b[i], c[i], d[i])

    return _routine(routine)


def _block_at_once(f: Any, last: int) -> Any:
    def routine(operands: Any, row: int) -> None:
        a, b = _operand(operands, 0, row), _operand(operands, min(1, last), row)
        c, d = _operand(operands, min(2, last), row), _operand(operands, last, row)
        result = f(carray(a, BLOCK), carray(b, BLOCK), carray(c, BLOCK), carray(d, BLOCK))
        out = _operand(operands, RESULT, row)
        for i in range(BLOCK):
            out[i] = result[i] if len(result) == BLOCK else np.nan

    return _routine(routine)


def _agrees(routine: Any, probe: np.ndarray, on_arrays: Function) -> bool:
    """Over two blocks, so that a function that looks across rows shows itself."""
    buffers = row_buffers(MAX_ARITY + 1, _PROBE_ROWS)
    buffers[: len(probe), :_PROBE_ROWS] = probe
    operands = np.array([[buffer.ctypes.data, 4] for buffer in buffers], np.int64)
    for row in range(0, _PROBE_ROWS, BLOCK):
        routine.ctypes(operands.ctypes.data_as(routine.ctypes.argtypes[0]), row)
    got = buffers[RESULT, :_PROBE_ROWS]
    with warnings.catch_warnings(action="ignore"):
        wanted = np.asarray(on_arrays(*probe.copy()), np.float32)
    # The kernel reads columns in place, so the function must leave its arguments alone.
    untouched = np.array_equal(buffers[: len(probe), :_PROBE_ROWS], probe)
    finite = np.isfinite(wanted)
    return untouched and np.allclose(got[finite], wanted[finite], rtol=1e-3, atol=1e-4)


def _gist(error: Exception) -> str:
    lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
    telling = [line for line in lines if line.strip() and not line.startswith("Failed in")]
    return (telling or [type(error).__name__])[0].strip().rstrip(".:")[:120]
