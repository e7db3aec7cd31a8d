"""Where compiled kernels are kept: where numba would keep them, else in a private temporary folder, else nowhere."""

import os
import shutil
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from tailnest.numerics import scratch

_config: Any = numba.config
_config_lock = threading.Lock()


def _copy_kernels(source: Path, target: Path) -> None:
    for file in source.glob("*/*.nb[ic]"):
        copy = target / file.relative_to(source)
        if not copy.exists():
            copy.parent.mkdir(exist_ok=True)
            # Another process may be loading from here already, and must never find half a file.
            shutil.copyfile(file, unfinished := copy.with_suffix(f".{os.getpid()}"))
            unfinished.replace(copy)


@cache
def _is_read_only(named: str) -> bool:
    return bool(named) and not scratch.can_write(Path(named))


@cache
def _stand_in(named: str) -> Path | None:
    """A folder that starts with the kernels of the `named` one. They are code, so nobody else may write to it."""
    folder = scratch.private_folder("tailnest-kernels")
    if folder is not None and named:
        # What cannot be copied is compiled again.
        with suppress(OSError):
            _copy_kernels(Path(named), folder)
    cause = f"{named} cannot be written" if named else "Neither tailnest's folder nor the user's cache can be written"
    outcome = f"kept in {folder}" if folder else "not kept, and each process compiles them anew"
    # Not a notice: those travel with a result, which must not depend on the machine.
    advice = "Set NUMBA_CACHE_DIR to a lasting folder that can be written."
    warnings.warn(f"{cause}, so compiled kernels are {outcome}. {advice}", RuntimeWarning, stacklevel=1)
    return folder


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """numba reads the setting as it wraps a function. Putting it back leaves other packages' caches alone."""
    before, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        _config.CACHE_DIR = before


def njit(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit`, with a cache on disk wherever there can be one."""
    with _config_lock:
        named = _config.CACHE_DIR
        if not _is_read_only(named):
            try:
                return numba.njit(cache=True, **options)(function)
            except RuntimeError as error:
                if "no locator available" not in str(error):
                    raise
        folder = _stand_in(named)
        if folder is None:
            return numba.njit(**options)(function)
        with _caching_in(folder):
            return numba.njit(cache=True, **options)(function)
