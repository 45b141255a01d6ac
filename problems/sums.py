"""Sums over rows that are fast and the same on every processor.

Without fast-math the compiler may not vectorise a sum, so the vectors are spelt out: 16 lanes of
float64, whatever the processor's own width.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 16


def _total(builder: Any, vector: Any) -> Any:
    lanes = LANES
    while lanes := lanes // 2:
        kind = ir.VectorType(ir.IntType(32), lanes)
        masks = (ir.Constant(kind, list(range(at, at + lanes))) for at in (0, lanes))
        vector = builder.fadd(*(builder.shuffle_vector(vector, vector, mask) for mask in masks))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def _moments(_: Any, a: Any, b: Any, rows: Any) -> Any:
    result = types.UniTuple(types.float64, 3)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow, wide = (ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.DoubleType()))
        sums = [cgutils.alloca_once_value(builder, wide([0.0] * LANES)) for _ in range(3)]
        starts = [builder.inttoptr(address, narrow.as_pointer()) for address in arguments[:2]]
        with cgutils.for_range(builder, builder.udiv(arguments[2], ir.IntType(64)(LANES))) as loop:
            x, y = (
                builder.fpext(builder.load(builder.gep(start, [loop.index]), align=4), wide)
                for start in starts
            )
            for total, term in zip(sums, (x, builder.fmul(x, x), builder.fmul(x, y)), strict=True):
                builder.store(builder.fadd(builder.load(total), term), total)
        return context.make_tuple(builder, result, [_total(builder, builder.load(s)) for s in sums])

    return result(types.int64, types.int64, types.int64), emit


moments: Any = _moments
"""moments(a, b, rows): Σa, Σa² and Σab of the float32 at two addresses. LANES divides `rows`."""
