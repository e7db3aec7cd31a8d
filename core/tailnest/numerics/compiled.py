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
def _sources() -> dict[str, Path]:
    """The package's modules by dotted name, without the package's own."""
    names = {path: ".".join(("", *path.relative_to(_PACKAGE).parts)) for path in _PACKAGE.rglob("*.py")}
    return {name.removesuffix(".py").removesuffix(".__init__"): path for path, name in names.items()}


@cache
def _door(room: str) -> dict[str, str]:
    """The module that a room's `__init__.pyi` takes each name from, if it has one."""
    door = _sources()[room].with_suffix(".pyi") if room in _sources() else None
    lines = _DOOR_LINE.findall(door.read_text(encoding="utf-8")) if door and door.is_file() else []
    return {name: f"{room}.{module}" for module, name in lines}


@cache
def _read(source: str) -> tuple[bytes, list[str]]:
    """A module's hash, and the files of the package's modules that it imports from."""
    text, modules = Path(source).read_text(encoding="utf-8"), []
    for module, names in _IMPORT.findall(text):
        modules.append(module)
        for name in re.findall(r"\w+", names):
            modules += [f"{module}.{name}", _door(module).get(name, module)]
    return hashlib.sha256(text.encode()).digest(), [str(_sources()[name]) for name in modules if name in _sources()]


@cache
def _fingerprint(source: str) -> str:
    """A hash of a module and of all that it imports from the package, at any remove."""
    sources, seen = [source], {source}
    for known in sources:
        sources += [path for path in dict.fromkeys(_read(known)[1]) if path not in seen]
        seen.update(_read(known)[1])
    return hashlib.sha256(b"".join(_read(path)[0] for path in sources)).hexdigest()[:10]


def _compile(function: Function, **options: Any) -> Function:
    # numba's cache watches a kernel's own file only, so after an upgrade it would run old copies of callees and
    # constants from other files. It names its entries by `__qualname__`.
    function.__qualname__ += "_" + _fingerprint(function.__code__.co_filename)
    # The NumPy error model drops the zero check on division, which would stop loops from vectorising.
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, kernel_cache.njit(function, **options))


def kernel(function: Function) -> Function:
    """Compile on first use, with IEEE arithmetic apart from fused multiply-adds."""
    return _compile(function, fastmath={"contract"})


def reduction(function: Function) -> Function:
    """A kernel whose sums and products may be reordered, so that they vectorise. NaN and infinity still hold."""
    return _compile(function, fastmath={"contract", "reassoc", "nsz"})


def subroutine(function: Function) -> Function:
    """A kernel that only kernels call. Without an entry from Python, it compiles sooner."""
    return _compile(function, fastmath={"contract"}, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """A scalar subroutine that LLVM merges into its callers' loops."""
    return _compile(function, fastmath={"contract"}, no_cpython_wrapper=True, forceinline=True)
