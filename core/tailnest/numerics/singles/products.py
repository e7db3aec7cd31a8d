"""A triangular matrix times a block of draws."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.linalg import blas

from tailnest.numerics.compiled import Singles, kernel
from tailnest.numerics.vectors import filled, load_vector, multiply_add, store_vector

_TILE = 64
_MOST_TILED_ROWS = 100  # beyond this a tile leaves the first-level cache, and BLAS has work enough to repay its packing


@intrinsic
def _mix_rows(_context: Any, weights: Any, x: Any, row: Any, start: Any, scales: Any) -> Any:
    """In `_TILE` columns from `start`, x[row] = weights[: row + 1] @ x[: row + 1] * scales, summed in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, x, scales = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 1, 4))
        row, start, width = arguments[2], arguments[3], builder.extract_value(x.shape, 1)
        total = cgutils.alloca_once_value(builder, ir.Constant(ir.VectorType(ir.FloatType(), _TILE), None))
        with cgutils.for_range(builder, builder.add(row, row.type(1))) as loop:
            weight = filled(builder, builder.load(builder.gep(weights.data, [loop.index])), _TILE)
            draws = load_vector(builder, x.data, builder.add(builder.mul(loop.index, width), start), _TILE)
            builder.store(multiply_add(builder, weight, draws, builder.load(total)), total)
        scaled = builder.fmul(builder.load(total), load_vector(builder, scales.data, start, _TILE))
        store_vector(builder, scaled, x.data, builder.add(builder.mul(row, width), start))

    return types.void(weights, x, types.int64, types.int64, scales), generate


@kernel
def _in_tiles(lower: Singles, x: Singles, scales: Singles) -> None:
    for start in range(0, x.shape[1], _TILE):
        for row in range(len(x) - 1, -1, -1):
            _mix_rows(lower[row], x, row, start, scales)


def lower_times(lower: Singles, x: Singles, scales: Singles) -> Singles:
    """`lower @ x * scales` for a lower triangular matrix, which overwrites `x`. All are in C order.

    It is fastest for an odd multiple of 64 columns, whose rows do not collide in the cache.
    """
    if len(x) > _MOST_TILED_ROWS or x.shape[1] % _TILE:
        x *= scales
        return blas.strmm(1.0, lower.T, x.T, side=1, overwrite_b=True).T
    _in_tiles(lower, x, scales)
    return x
