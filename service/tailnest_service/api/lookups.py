"""Reading one row from async code."""

from collections.abc import Callable
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool

from tailnest_workers.store.database import Database

Value = TypeVar("Value")


async def look_up(database: Database, read: Callable[..., Value], *arguments: Any) -> Value:
    """SQLite's readers wait for neither a writer nor a network, and finish sooner than a thread could take over."""
    if database.is_sqlite:
        return read(database, *arguments)
    return await run_in_threadpool(read, database, *arguments)
