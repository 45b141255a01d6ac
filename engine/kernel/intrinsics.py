"""The few machine-level operations that Numba's Python subset lacks."""

from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any, cast

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from .compiled import Compiled, inlined

intrinsic: Callable[[Callable[..., Any]], Compiled] = cast(Any, extending.intrinsic)
"""Defines an operation by the LLVM code that it emits. Callers leave out its first parameter."""

STRIP = 16
"""Rows that one `copy_strip` moves: a 64-byte vector of float32."""


def unary(result: Any, argument: Any, build: Callable[[Any, Any, Any], Any]) -> Compiled:
    """An operation between two types, whose code is `build(builder, value, result's LLVM type)`."""

    @intrinsic
    def operation(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, arguments[0], context.get_value_type(result))

        return result(argument), emit

    return operation


floats_at = unary(types.CPointer(types.float32), types.int64, ir.IRBuilder.inttoptr)
"""floats_at(address): the float32 values at an address, indexed like an array."""
float32_bits = unary(types.int32, types.float32, ir.IRBuilder.bitcast)
float32_from_bits = unary(types.float32, types.int32, ir.IRBuilder.bitcast)
float64_bits = unary(types.int64, types.float64, ir.IRBuilder.bitcast)
float64_from_bits = unary(types.float64, types.int64, ir.IRBuilder.bitcast)


@intrinsic
def copy_strip(_: Any, destination: Any, source: Any) -> Any:
    """Copy STRIP float32 values between addresses."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, origin = (builder.inttoptr(address, cgutils.voidptr_t) for address in arguments)
        cgutils.raw_memcpy(builder, to, origin, cgutils.intp_t(STRIP), itemsize=4)

    return types.void(types.int64, types.int64), emit


@intrinsic
def copy_items(_: Any, destination: Any, at: Any, source: Any, start: Any, count: Any) -> Any:
    """Copy items between arrays. For a few items it is faster than a loop."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, origin = (
            builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            for kind, array, index in ((destination, *arguments[:2]), (source, *arguments[2:4]))
        )
        cgutils.raw_memcpy(builder, to, origin, arguments[4], itemsize=source.dtype.bitwidth // 8)

    if source.dtype == destination.dtype and source.layout == destination.layout == "C":
        return types.void(destination, types.int64, source, types.int64, types.int64), emit
    return None


@intrinsic
def call_cfunc(_: Any, address: Any, operands: Any, row: Any) -> Any:
    """Call the C function at an address with the other two arguments."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = ir.IntType(64)
        kind = ir.FunctionType(ir.VoidType(), [word.as_pointer(), word])
        table = builder.inttoptr(arguments[1], word.as_pointer())
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [table, arguments[2]])

    return types.void(types.int64, types.int64, types.int64), emit


def elementwise(functions: Mapping[int, Callable[..., Any] | None]) -> Any:
    """Compile a switch between loops, one for each function of float32 scalars that is not None.

    `switch(key, rows, out, inputs)` runs the loop with that key, and returns whether there is one.
    `out` and `inputs` are addresses. A function reads one input for each of its parameters.
    """
    cases = {key: function for key, function in functions.items() if function}
    for key, function in cases.items():
        if isinstance(function, FunctionType):
            # Numba names machine code after its function, and all lambdas have the same name.
            function.__qualname__ = f"case_{key}_line_{function.__code__.co_firstlineno}"
            cases[key] = inlined(function)

    @intrinsic
    def switch(typing: Any, key: Any, rows: Any, out: Any, inputs: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            addresses = arguments[2], *cgutils.unpack_tuple(builder, arguments[3])
            to, *sources = (builder.inttoptr(a, ir.FloatType().as_pointer()) for a in addresses)
            found = cgutils.alloca_once_value(builder, cgutils.false_bit)
            for number, function in cases.items():
                kind, count = types.Dispatcher(function), function.__code__.co_argcount
                call = typing.resolve_function_type(kind, (types.float32,) * count, {})
                matches = builder.icmp_signed("==", arguments[0], cgutils.intp_t(number))
                with builder.if_then(matches):
                    builder.store(cgutils.true_bit, found)
                    with cgutils.for_range(builder, arguments[1]) as loop:
                        row = [builder.load(builder.gep(a, [loop.index])) for a in sources[:count]]
                        value = context.get_function(kind, call)(builder, row)
                        value = context.cast(builder, value, call.return_type, types.float32)
                        builder.store(value, builder.gep(to, [loop.index]))
            return builder.load(found)

        return types.boolean(types.int64, types.int64, types.int64, inputs), emit

    return switch
