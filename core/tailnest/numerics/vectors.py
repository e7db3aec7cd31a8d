"""Explicit SIMD vectors in LLVM's language, for the few loops that it does not vectorise well by itself."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir


def _pointer(builder: Any, data: Any, index: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def load_vector(builder: Any, data: Any, index: Any, lanes: int) -> Any:
    return builder.load(_pointer(builder, data, index, ir.VectorType(data.type.pointee, lanes)), align=4)


def store_vector(builder: Any, vector: Any, data: Any, index: Any) -> None:
    builder.store(vector, _pointer(builder, data, index, vector.type), align=4)


def shuffled(builder: Any, left: Any, right: Any, lanes: Sequence[int]) -> Any:
    """The chosen lanes of `left` followed by `right`."""
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes)))


def filled(builder: Any, scalar: Any, lanes: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, 1), None), scalar, ir.IntType(32)(0))
    return shuffled(builder, one, one, [0] * lanes)


def multiply_add(builder: Any, first: Any, second: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(first, second, flags=["contract"]), addend, flags=["contract"])
