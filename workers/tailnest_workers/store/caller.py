"""On whose behalf the store is being used. It travels beside the call stack, so that no function can forget it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

import sqlalchemy as sa


class Caller:
    """The service itself, which sees everything and leaves no trail. `tailnest_workers.access` has the others."""

    key_id = ""
    is_limited = False
    sees_secrets = True

    def narrowed(self, query: sa.Select) -> sa.Select:
        """The query without the rows that this caller may not see."""
        return query

    def watched(self, connection: sa.Connection) -> AbstractContextManager[None]:
        """Surrounds each of its transactions, and may add to it or refuse it."""
        return nullcontext()


_SERVICE = Caller()
_current: ContextVar[Caller] = ContextVar("caller", default=_SERVICE)


def current() -> Caller:
    return _current.get()


@contextmanager
def acting(caller: Caller = _SERVICE) -> Iterator[None]:
    token = _current.set(caller)
    try:
        yield
    finally:
        _current.reset(token)
