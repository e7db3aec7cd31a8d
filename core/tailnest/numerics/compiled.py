"""How kernels are compiled, and the array types that they take."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from tailnest.numerics import kernel_cache

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from tailnest([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DOOR_LINE = re.compile(r"^from \.([\w.]+) import \(?\s*(\w+)", re.MULTILINE)


@cache
def _behind_door(room: Path, name: str) -> list[Path]:
    """The module that a room's `__init__.pyi` takes a name from, if it has one."""
    door = room / "__init__.pyi"
    lines = _DOOR_LINE.findall(door.read_text(encoding="utf-8")) if door.is_file() else []
    bases = [room.joinpath(*module.split(".")) for module, exported in lines if exported == name]
    return [path for base in bases for path in (base.with_suffix(".py"), base / "__init__.py")]


@cache
def _imported(source: Path) -> list[Path]:
    """The package's modules that one of them imports from."""
    found = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _PACKAGE.joinpath(*module.split("."))
        found += [base.with_suffix(".py"), base / "__init__.py"]
        for name in re.findall(r"\w+", names):
            found += [base / f"{name}.py", *_behind_door(base, name)]
    return [path for path in found if path.is_file()]


@cache
def _fingerprint(source: Path) -> str:
    """A hash of a module and of all that it imports from the package, at any remove."""
    sources = [source]
    for known in sources:
        sources += [path for path in dict.fromkeys(_imported(known)) if path not in sources]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def _compile(function: Function, **options: Any) -> Function:
    # numba's cache watches a kernel's own file only, so after an upgrade it would run old copies of callees and
    # constants from other files. It names its entries by `__qualname__`.
    function.__qualname__ += "_" + _fingerprint(Path(function.__code__.co_filename))
    # The NumPy error model drops the zero check on division, which would stop loops from vectorising.
    return cast(Function, kernel_cache.njit(function, nogil=True, error_model="numpy", **options))


def kernel(function: Function) -> Function:
    """Compile on first use, with IEEE arithmetic apart from fused multiply-adds."""
    return _compile(function, fastmath={"contract"})


def reduction(function: Function) -> Function:
    """A kernel whose sums and products may be reordered, so that they vectorise. NaN and infinity still hold."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


def inline(function: Function) -> Function:
    """A scalar kernel that LLVM merges into its callers' loops."""
    return _compile(function, fastmath={"contract"}, forceinline=True)
