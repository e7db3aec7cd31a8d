"""Reading piecewise-cubic tables on a grid of reals at single-precision points, eight at a time."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import float32 as single

from tailnest.numerics.bits import bits_of_single, single_of
from tailnest.numerics.compiled import Floats, Singles, kernel
from tailnest.numerics.vectors import load_vector, multiply_add, shuffled, store_vector

_FOUR, _ONE = 0x40800000, 0x3F800000
_CHUNK = 512


@intrinsic
def _eight_cubics(_context: Any, table: Any, places: Any, fractions: Any, values: Any, first: Any) -> Any:
    """values[i] = the cubic at table[places[i]:] at fractions[i], for eight i from `first`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        table, places, fractions, values = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], arguments, strict=False)
        )
        first = arguments[4]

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
        store_vector(builder, value, values, first)

    return types.void(table, places, fractions, values, types.int64), generate


@kernel
def look_up(cubics: Singles, octave_bits: int, x: Singles, out: Floats | Singles) -> bool:
    """Fill `out`, and say whether any value is NaN."""
    last = np.int32(cubics.shape[1] // 4 - 1)
    centre, fine_bits, cell_bits = np.int32((last + 1) // 2), np.int32(23 - octave_bits) & 31, octave_bits & 31
    places, fractions, values = np.zeros(_CHUNK, np.int32), np.zeros(_CHUNK, single), np.empty(_CHUNK, single)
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
            # The last eight may run past the row, onto places left by an earlier chunk.
            for i in range(0, row.size, 8):
                _eight_cubics(table, places, fractions, values, i)
            for i in range(row.size):
                result[i] = values[i]
                missed |= values[i] != values[i]
    return missed
