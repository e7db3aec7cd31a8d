"""Telling the user about numba's first-time compilation."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import event
from numba.core.dispatcher import Dispatcher

from tailnest.numerics import random

MESSAGE = "Compiling numerical kernels for this machine. That takes up to a minute, the first time a model is used."


class _FirstCompilation(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, _: Any) -> None:
        announce, self._announce = self._announce, None
        if announce is not None:
            announce()

    def on_end(self, _: Any) -> None:
        pass


def on_first(announce: Callable[[], None]) -> None:
    """Call `announce` when this process first compiles a kernel, rather than finding it in the cache."""
    event.register("numba:compile", _FirstCompilation(announce))


def is_pending() -> bool:
    """Whether the cache is still empty, for a process that leaves the computing to others."""
    kernel = next(value for value in vars(random).values() if isinstance(value, Dispatcher))
    return not any(Path(str(kernel.stats.cache_path)).glob("*.nbi"))
