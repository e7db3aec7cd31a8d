"""Progress from inside a part, for whoever is running it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Listener = Callable[[float], None]

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


def advance(fraction: float) -> None:
    """Say how much of the current span is done. The listener may raise to cancel the work."""
    if (listener := _listener.get()) is not None:
        listener(fraction)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the progress made in this block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def span(start: float, end: float) -> Iterator[None]:
    """Count this block's progress from 0 to 1 as the caller's from `start` to `end`."""
    outer = _listener.get()
    with listening(outer and (lambda fraction: outer(start + (end - start) * fraction))):
        yield
    advance(end)


def waiting() -> AbstractContextManager[None]:
    """A first step that counts for nothing, and can be cancelled all the same."""
    return span(0, 0)
