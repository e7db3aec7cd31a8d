"""Bit-level operations for kernels; none of them can be called from plain Python."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def bits_of(_context: Any, value: Any) -> Any:
    """The 64 bits of a float, as a signed integer."""
    return types.int64(types.float64), _reinterpret


@intrinsic
def float_of(_context: Any, bits: Any) -> Any:
    """The float that has these 64 bits."""
    return types.float64(types.int64), _reinterpret


@intrinsic
def count_ones(_context: Any, word: Any) -> Any:
    """The number of set bits in an unsigned 64-bit word."""
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic
def bits_of_single(_context: Any, value: Any) -> Any:
    return types.int32(types.float32), _reinterpret


@intrinsic
def single_of(_context: Any, bits: Any) -> Any:
    return types.float32(types.int32), _reinterpret
