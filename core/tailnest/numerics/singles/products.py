"""A triangular matrix times a block of draws."""

from typing import Any

import numpy as np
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
def _mix_rows(_context: Any, weights: Any, tile: Any, row: Any, out: Any) -> Any:
    """out[:_TILE] = weights[: row + 1] @ tile[: row + 1], summed in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, tile, out = (context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 1, 3))
        row = arguments[2]
        total = cgutils.alloca_once_value(builder, ir.Constant(ir.VectorType(ir.FloatType(), _TILE), None))
        with cgutils.for_range(builder, builder.add(row, row.type(1))) as loop:
            weight = filled(builder, builder.load(builder.gep(weights.data, [loop.index])), _TILE)
            draws = load_vector(builder, tile.data, builder.mul(loop.index, row.type(_TILE)), _TILE)
            builder.store(multiply_add(builder, weight, draws, builder.load(total)), total)
        store_vector(builder, builder.load(total), out.data, row.type(0))

    return types.void(weights, tile, types.int64, out), generate


@kernel
def _in_tiles(lower: Singles, x: Singles) -> None:
    tile = np.empty((len(x), _TILE), np.float32)
    for start in range(0, x.shape[1], _TILE):
        for j in range(len(x)):
            source = x[j, start:]
            for i in range(_TILE):
                tile[j, i] = source[i]
        for j in range(len(x)):
            _mix_rows(lower[j], tile, j, x[j, start:])


def lower_times(lower: Singles, x: Singles) -> Singles:
    """`lower @ x` for a lower triangular matrix, which overwrites `x`. Both are in C order."""
    if len(x) > _MOST_TILED_ROWS or x.shape[1] % _TILE:
        return blas.strmm(1.0, lower.T, x.T, side=1, overwrite_b=True).T
    _in_tiles(lower, x)
    return x
