"""The few machine-level operations that Numba's Python subset lacks."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

STRIP = 16
"""Rows that one `copy_strip` moves: a 64-byte vector of float32."""


@intrinsic
def _floats_at(_: Any, address: Any) -> Any:
    pointer = types.CPointer(types.float32)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return pointer(types.int64), emit


@intrinsic
def _copy_strip(_: Any, destination: Any, source: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (builder.inttoptr(address, cgutils.voidptr_t) for address in arguments)
        cgutils.raw_memcpy(builder, to, origin, cgutils.intp_t(STRIP), itemsize=4)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), emit


@intrinsic
def _copy_items(_: Any, destination: Any, at: Any, source: Any, start: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, origin = (
            builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            for kind, array, index in ((destination, *arguments[:2]), (source, *arguments[2:4]))
        )
        cgutils.raw_memcpy(builder, to, origin, arguments[4], itemsize=source.dtype.bitwidth // 8)
        return context.get_dummy_value()

    if source.dtype == destination.dtype and source.layout == destination.layout == "C":
        return types.void(destination, types.int64, source, types.int64, types.int64), emit
    return None


@intrinsic
def _call_routine(_: Any, routine: Any, operands: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.FunctionType(ir.VoidType(), [word.as_pointer(), word])
        table = builder.inttoptr(arguments[1], word.as_pointer())
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [table, arguments[2]])
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.int64), emit


def _reinterpret(source: Any, result: Any) -> Any:
    @intrinsic
    def cast(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(result))

        return result(source), emit

    return cast


floats_at: Any = _floats_at
"""floats_at(address): the float32 values at an address, indexed like an array."""
copy_strip: Any = _copy_strip
"""copy_strip(destination, source): copy STRIP float32 values between addresses."""
copy_items: Any = _copy_items
"""copy_items(destination, at, source, start, count): for a few items, faster than a loop."""
call_routine: Any = _call_routine
"""call_routine(routine, operands, row): call the C function at an address with the other two."""
float32_bits = _reinterpret(types.float32, types.int32)
float32_from_bits = _reinterpret(types.int32, types.float32)
float64_bits = _reinterpret(types.float64, types.int64)
float64_from_bits = _reinterpret(types.int64, types.float64)
