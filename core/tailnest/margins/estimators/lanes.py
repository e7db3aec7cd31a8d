"""Eight floats that kernels add, multiply and divide as one value.

A recursion cannot be vectorised along time, and LLVM will not keep forty running sums for several series in registers
unless it is handed vectors. It splits them to fit whatever processor it compiles for.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="tailnest.Lanes")


_LANES = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(WIDTH):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _define(operation: Any, instruction: str) -> None:
    operands = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    type_callable(operation)(lambda _: lambda left, right: _LANES if (left, right) in operands else None)

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*(_vector(builder, value) for value in values))

    for pair in operands:
        lower_builtin(operation, *pair)(lower)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    start = cgutils.gep(builder, array.data, builder.mul(values[1], values[1].type(WIDTH)))
    return builder.bitcast(start, _VECTOR.as_pointer())


@intrinsic
def spread(_context: Any, value: Any) -> Any:
    """The same float in every lane."""
    return _LANES(types.float64), lambda context, builder, signature, values: _vector(builder, values[0])


@intrinsic
def load(_context: Any, array: Any, row: Any) -> Any:
    """One row of a C-ordered float array that is WIDTH wide."""
    return _LANES(array, types.intp), lambda context, builder, signature, values: builder.load(
        _row_pointer(context, builder, signature, values), align=8
    )


@intrinsic
def store(_context: Any, array: Any, row: Any, value: Any) -> Any:
    """Overwrite one row of a C-ordered float array that is WIDTH wide."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _LANES), lower


@intrinsic
def is_negative(_context: Any, value: Any) -> Any:
    """1.0 in the lanes that are below zero and 0.0 in the others."""

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        zeros, ones = (ir.Constant(_VECTOR, [level] * WIDTH) for level in (0.0, 1.0))
        return builder.select(builder.fcmp_ordered("<", values[0], zeros), ones, zeros)

    return _LANES(_LANES), lower


@intrinsic
def split_exponent(_context: Any, value: Any) -> Any:
    """(m, p) with value = m 2^p and 1 <= m < 2. m is NaN unless the value is positive, finite and not subnormal."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = ir.VectorType(ir.IntType(64), WIDTH)

        def each(constant: int) -> Any:
            return ir.Constant(integers, [constant] * WIDTH)

        bits = builder.bitcast(values[0], integers)
        biased = builder.lshr(bits, each(52))
        ordinary = builder.icmp_unsigned("<", builder.sub(biased, each(1)), each(2046))
        factor = builder.or_(builder.and_(bits, each(2**52 - 1)), each(1023 << 52))
        factor = builder.bitcast(builder.select(ordinary, factor, each(0x7FF8 << 48)), _VECTOR)
        power = builder.sitofp(builder.sub(biased, each(1023)), _VECTOR)
        return context.make_tuple(builder, signature.return_type, [factor, power])

    return types.UniTuple(_LANES, 2)(_LANES), lower
