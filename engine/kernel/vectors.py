"""Vectors of 32 numbers in compiled code, with Python's operators, which broadcast a scalar.

A loop over them is vectorised as it is written, with several registers in flight. Each lane gets
the same result whatever the processor's own width. A scalar is first rounded to the lanes' type.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from .compiled import inlined
from .intrinsics import intrinsic, unary

WIDTH = 32


class _Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        lane = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(lane, WIDTH))


_FLOATS, _INTEGERS, _MASK = map(_Vector, (types.float32, types.int32, types.boolean))
_FLOAT_LANES, _INTEGER_LANES = (ir.VectorType(t, WIDTH) for t in (ir.FloatType(), ir.IntType(32)))
_LANE_NUMBERS, _BITS = _INTEGER_LANES(list(range(WIDTH))), ir.IntType(WIDTH)


def _repeat(builder: Any, lane: Any) -> Any:
    one = builder.insert_element(ir.VectorType(lane.type, WIDTH)(None), lane, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _INTEGER_LANES(None))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: _Vector) -> Any:
    if isinstance(kind, _Vector):
        return value
    return _repeat(builder, context.cast(builder, value, kind, wanted.dtype))


def _common(*kinds: Any) -> Any:
    """The one type of vector among these vectors and scalars, or None."""
    vectors = {kind for kind in kinds if isinstance(kind, _Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _define(function: Any, on_floats: str, on_integers: str, comparison: str = "") -> None:
    """Let an operator take vectors. The names are those of LLVM's instructions."""

    @type_callable(function)
    def _(_: Any) -> Any:
        return lambda x, y: _MASK if comparison and _common(x, y) else _common(x, y)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, pairs = _common(*signature.args), zip(arguments, signature.args, strict=True)
        x, y = (_as_vector(context, builder, *pair, kind) for pair in pairs)
        instruction = getattr(builder, on_floats if kind == _FLOATS else on_integers)
        return instruction(comparison, x, y) if comparison else instruction(x, y)

    for kinds in (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector):
        lower_builtin(function, *kinds)(emit)


_define(operator.add, "fadd", "add")
_define(operator.sub, "fsub", "sub")
_define(operator.mul, "fmul", "mul")
_define(operator.truediv, "fdiv", "")
_define(operator.and_, "", "and_")
_define(operator.rshift, "", "ashr")
for _name, _sign in ("lt", "<"), ("le", "<="), ("eq", "=="), ("ge", ">="), ("gt", ">"):
    _define(getattr(operator, _name), "fcmp_ordered", "icmp_signed", _sign)


def _call(builder: Any, name: str, result: Any, x: Any) -> Any:
    kind = ir.FunctionType(result, [x.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), [x])


def _lanewise(name: str) -> Any:
    return unary(_FLOATS, _FLOATS, lambda b, x, to: _call(b, f"{name}.v{WIDTH}f32", to, x))


def _pointer(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _FLOAT_LANES.as_pointer())


@intrinsic
def store(_: Any, address: Any, values: Any) -> Any:
    """Write a vector of floats to an address."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _as_vector(context, builder, arguments[1], values, _FLOATS)
        builder.store(vector, _pointer(builder, arguments[0]), align=4)

    return types.void(types.int64, values), emit


@intrinsic
def where(typing: Any, mask: Any, x: Any, y: Any) -> Any:
    """x in the lanes where a comparison holds, and y in the others. It takes scalars too."""
    if mask != _MASK:
        both = typing.unify_types(x, y)
        return both(mask, both, both), lambda _, builder, __, arguments: builder.select(*arguments)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments[1:], (x, y), strict=True)
        choices = (_as_vector(context, builder, *pair, _FLOATS) for pair in pairs)
        return builder.select(arguments[0], *choices)

    return _FLOATS(mask, x, y), emit


load = unary(_FLOATS, types.int64, lambda b, at, _: b.load(_pointer(b, at), align=4))
"""load(address): the floats at an address."""
_first = unary(_MASK, types.int32, lambda b, n, _: b.icmp_signed("<", _LANE_NUMBERS, _repeat(b, n)))
absolute, square_root = _lanewise("fabs"), _lanewise("sqrt")
to_bits = unary(_INTEGERS, _FLOATS, ir.IRBuilder.bitcast)
from_bits = unary(_FLOATS, _INTEGERS, ir.IRBuilder.bitcast)
to_floats = unary(_FLOATS, _INTEGERS, ir.IRBuilder.sitofp)
count = unary(types.int32, _MASK, lambda b, x, to: _call(b, "ctpop.i32", to, b.bitcast(x, _BITS)))
"""count(mask): the number of lanes in which it is true."""


@inlined
def steps(rows: int) -> range:
    """Where each vector of that many float32 starts, in bytes."""
    return range(0, 4 * rows, 4 * WIDTH)


@inlined
def within(at: int, rows: int, vector: Any, beyond: float) -> Any:
    """The vector that starts at byte `at` of `rows` rows, with `beyond` in any lanes after them."""
    if at > 4 * (rows - WIDTH):
        return where(_first(np.int32(rows - at // 4)), vector, beyond)
    return vector
