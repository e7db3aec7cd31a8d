"""Elementary functions without branches or library calls, so that loops over them vectorise.

The C library's versions stop LLVM from using SIMD lanes. These are accurate to a few units in the last place.
"""

import math

from tailnest.numerics.bits import bits_of, float_of
from tailnest.numerics.compiled import inline

_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


@inline
def _expm1_series(r: float) -> float:
    """exp(r) - 1 for |r| <= log(2) / 2, in Estrin's order to keep the dependency chain short."""
    r2 = r * r
    r4 = r2 * r2
    low = (1 / 2 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))
    middle = (1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320 + r * (1 / 362880))
    high = (1 / 3628800 + r * (1 / 39916800)) + r2 * (1 / 479001600 + r * (1 / 6227020800))
    return r + r2 * (low + r4 * (middle + r4 * high))


@inline
def _split_exponential(x: float) -> tuple[float, float, float]:
    """(p, a, b) with exp(x) = (1 + p) a b; two powers of 2, so that overflow and underflow are gradual."""
    x = -750.0 if x < -750.0 else x
    x = 710.0 if x > 710.0 else x
    shifted = x * 1.4426950408889634 + _ROUNDER
    power = bits_of(shifted) - _ROUNDER_BITS
    k = float_of(power + _ROUNDER_BITS) - _ROUNDER
    half = power >> 1
    series = _expm1_series((x - k * _LN2_HIGH) - k * _LN2_LOW)
    return series, float_of((half + 1023) << 52), float_of((power - half + 1023) << 52)


@inline
def exp(x: float) -> float:
    series, first, second = _split_exponential(x)
    return (first + first * series) * second


@inline
def expm1(x: float) -> float:
    series, first, second = _split_exponential(x)
    scale = first * second
    return (first + first * series) * second if x > 40.0 else scale * series + (scale - 1.0)


@inline
def log_normal_range(x: float) -> float:
    """log(x) for a finite x of at least 2.3e-308; it saves `log`'s checks."""
    bits = bits_of(x)
    power = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = float_of(bits - (power << 52))
    k = float_of(power + _ROUNDER_BITS) - _ROUNDER
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    low = (2 / 3 + z * (2 / 5)) + z2 * (2 / 7 + z * (2 / 9))
    high = (2 / 11 + z * (2 / 13)) + z2 * (2 / 15 + z * (2 / 17)) + z4 * (2 / 19)
    return k * 0.6931471805599453 + s * (2.0 + z * (low + z4 * high))


@inline
def log(x: float) -> float:
    tiny = x < 2.3e-308
    value = log_normal_range(x * 2.0**60 if tiny else x) - (60 * 0.6931471805599453 if tiny else 0.0)
    value = value if x < math.inf else x
    value = -math.inf if x == 0.0 else value
    return math.nan if x < 0.0 else value


@inline
def log1p(x: float) -> float:
    y = 1.0 + x
    correction = (x - (y - 1.0)) / y
    return log(y) + (correction if (y > 0.0) & (y < 1e15) else 0.0)


@inline
def sin_half_turn(x: float) -> float:
    """sin(pi x) for |x| <= 1/2."""
    r = math.pi * x
    z = r * r
    z2 = z * z
    z4 = z2 * z2
    low = (-1 / 6 + z * (1 / 120)) + z2 * (-1 / 5040 + z * (1 / 362880))
    middle = (-1 / 39916800 + z * (1 / 6227020800)) + z2 * (-1 / 1307674368000 + z * (1 / 355687428096000))
    high = -1 / 121645100408832000.0 + z * (1 / 51090942171709440000.0)
    return r + r * z * (low + z4 * (middle + z4 * high))
