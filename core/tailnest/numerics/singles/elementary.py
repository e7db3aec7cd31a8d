"""Elementary functions in single precision, which need half the polynomial terms. Loops over them vectorise."""

import math

import numpy as np
from numpy import float32 as single

from tailnest.numerics.bits import bits_of_single, single_of
from tailnest.numerics.compiled import inline


@inline
def log(x: single) -> single:
    """For a finite x of at least 1.2e-38."""
    bits = bits_of_single(x)
    power = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    mantissa = single_of(np.int32(bits - (power << 23)))
    s = (mantissa - single(1)) / (mantissa + single(1))
    z = s * s
    series = single(2) + z * (single(2 / 3) + z * (single(2 / 5) + z * (single(2 / 7) + z * single(2 / 9))))
    return single(power) * single(0.6931471805599453) + s * series


@inline
def sin_half_turn(x: single) -> single:
    """sin(pi x) for |x| <= 1/2."""
    r = single(math.pi) * x
    z = r * r
    high = single(-1 / 5040) + z * (single(1 / 362880) + z * single(-1 / 39916800))
    return r + r * z * (single(-1 / 6) + z * (single(1 / 120) + z * high))
