"""Starting a long-running process sooner."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def for_good() -> Iterator[None]:
    """What this block makes, such as modules, lasts as long as the process, so no collection need go through it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
