"""Reading piecewise-cubic tables on a grid of reals at single-precision points, eight at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import float32 as single

from tailnest.numerics.bits import bits_of_single, single_of
from tailnest.numerics.compiled import Floats, Singles, kernel
from tailnest.numerics.vectors import load_vector, multiply_add, shuffled, store_vector

_FOUR, _ONE = 0x40800000, 0x3F800000
_CHUNK = 512


def _eight_cubics(builder: Any, table: Any, places: Any, fractions: Any, first: Any) -> Any:
    """The cubics at table[places[i]:] at fractions[i], for eight i from `first`. Each is loaded as one vector."""

    def in_each_half(left: Any, right: Any, lanes: list[int]) -> Any:
        return shuffled(builder, left, right, lanes + [lane + 4 for lane in lanes])

    starts = [builder.load(builder.gep(places, [builder.add(first, first.type(k))])) for k in range(8)]
    cubics = [load_vector(builder, table, start, 4) for start in starts]
    a, b, c, d = (shuffled(builder, cubics[k], cubics[k + 4], range(8)) for k in range(4))
    pairs = [(in_each_half(a, b, lanes), in_each_half(c, d, lanes)) for lanes in ([2, 10, 3, 11], [0, 8, 1, 9])]
    value, *lower = (in_each_half(*pair, lanes) for pair in pairs for lanes in ([2, 3, 10, 11], [0, 1, 8, 9]))
    t = load_vector(builder, fractions, first, 8)
    for coefficient in lower:
        value = multiply_add(builder, value, t, coefficient)
    return value


@intrinsic
def _read_cubics(_context: Any, table: Any, places: Any, fractions: Any, out: Any) -> Any:
    """Fill `out`, whose size is a multiple of eight, and say whether any value is NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, places, fractions, out = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        total = cgutils.alloca_once_value(builder, ir.Constant(ir.VectorType(ir.FloatType(), 8), None))
        size, wanted = out.nitems, ir.VectorType(out.data.type.pointee, 8)
        with cgutils.for_range_slice(builder, size.type(0), size, size.type(8)) as (first, _):
            value = _eight_cubics(builder, table.data, places.data, fractions.data, first)
            builder.store(builder.fadd(builder.load(total), value), total)
            store_vector(builder, value if value.type == wanted else builder.fpext(value, wanted), out.data, first)
        gaps = builder.fcmp_unordered("uno", builder.load(total), builder.load(total))
        return cgutils.is_not_null(builder, builder.bitcast(gaps, ir.IntType(8)))

    return types.boolean(table, places, fractions, out), generate


@kernel
def look_up(cubics: Singles, octave_bits: int, x: Singles, out: Floats | Singles) -> bool:
    """Fill `out`, and say whether any value is NaN. A row holds a multiple of eight points."""
    last = np.int32(cubics.shape[1] // 4 - 1)
    centre, fine_bits, cell_bits = np.int32((last + 1) // 2), np.int32(23 - octave_bits) & 31, octave_bits & 31
    places, fractions = np.empty(_CHUNK, np.int32), np.empty(_CHUNK, single)
    missed = False
    for j in range(x.shape[0]):
        table = cubics[j]
        for start in range(0, x.shape[1], _CHUNK):
            row, result = x[j, start : start + _CHUNK], out[j, start : start + _CHUNK]
            for i in range(row.size):
                distance = np.int32(bits_of_single(abs(row[i]) + single(4)) - _FOUR)
                key = np.int32(-distance if row[i] < 0 else distance)
                places[i] = 4 * min(max(np.int32((key >> fine_bits) + centre), np.int32(0)), last)
                fractions[i] = single_of(np.int32(((key << cell_bits) & 0x7FFFFF) | _ONE)) - single(1)
            missed |= _read_cubics(table, places, fractions, result)
    return missed
