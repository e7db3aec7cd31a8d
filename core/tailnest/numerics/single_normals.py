"""Normal draws in single precision, which fills twice the SIMD lanes and needs half the polynomial terms.

Each is within 2e-6 of the exact Box-Muller value of its bits, apart from those within 0.05 of the origin of their
pair, which are within 4e-4. The radius takes 40 bits, so the tails reach 7.5 standard deviations.
"""

import math

import numpy as np
from numpy import float32 as single
from numpy.typing import NDArray

from tailnest.numerics.bits import bits_of_single, single_of
from tailnest.numerics.compiled import inline, kernel
from tailnest.numerics.random import Rng, bits_at, new_key

Singles = NDArray[np.float32]


@inline
def _log(x: single) -> single:
    bits = bits_of_single(x)
    power = np.int32(bits - 0x3F3504F3) >> 23
    mantissa = single_of(np.int32(bits - (power << 23)))
    s = (mantissa - single(1)) / (mantissa + single(1))
    z = s * s
    series = single(2) + z * (single(2 / 3) + z * (single(2 / 5) + z * (single(2 / 7) + z * single(2 / 9))))
    return single(np.int32(power)) * single(0.6931471805599453) + s * series


@inline
def _sin_half_turn(x: single) -> single:
    r = single(math.pi) * x
    z = r * r
    high = single(-1 / 5040) + z * (single(1 / 362880) + z * single(-1 / 39916800))
    return r + r * z * (single(-1 / 6) + z * (single(1 / 120) + z * high))


@kernel
def _fill(key: np.uint64, first: Singles, second: Singles) -> None:
    for i in range(first.size):
        bits = bits_at(key, i)
        high, low = np.int32(bits >> np.uint64(33)), np.int32(bits & np.uint64(0xFFFFFFFF))
        fine = single(np.int32((bits >> np.uint64(24)) & np.uint64(511))) + single(0.5)
        radius = np.sqrt(single(-2) * _log((single(high) + fine * single(2.0**-9)) * single(2.0**-31)))
        turn = (single(np.int32((low & 0xFFFFFF) - 0x800000)) + single(0.5)) * single(2.0**-24)
        sine, cosine = _sin_half_turn(turn), _sin_half_turn(single(0.5) - abs(turn))
        first[i], second[i] = radius * single(2) * sine * cosine, radius * (cosine - sine) * (cosine + sine)


def single_normals(rng: Rng, rows: int, columns: int) -> Singles:
    pairs = np.empty((2, (rows * columns + 1) // 2), np.float32)
    _fill(new_key(rng), *pairs)
    return pairs.reshape(-1)[: rows * columns].reshape(rows, columns)
