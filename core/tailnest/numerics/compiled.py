"""How kernels are compiled, and the array types that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

# The NumPy error model drops the zero check on division, which would stop loops from vectorising.
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, with IEEE arithmetic apart from fused multiply-adds."""
    return cast(Function, numba.njit(fastmath={"contract"}, **_OPTIONS)(function))


def reduction(function: Function) -> Function:
    """A kernel whose sums and products may be reordered, so that they vectorise. NaN and infinity still hold."""
    return cast(Function, numba.njit(fastmath={"contract", "reassoc", "nsz"}, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """A scalar kernel that LLVM merges into its callers' loops."""
    return cast(Function, numba.njit(fastmath={"contract"}, forceinline=True, **_OPTIONS)(function))
