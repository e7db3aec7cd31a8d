"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import re
import secrets
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from tailnest.errors import LimitError
from tailnest_workers.errors import NotFound, SetupError

UNREACHABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
"""What is raised while the database is down, cut off or too busy: trying again later may succeed."""

# Both databases stop at about 1 GB in one value, and PostgreSQL's text protocol doubles a value's size.
_LARGEST_VALUE = 500 * 10**6

# A cut cable must become an error within seconds rather than a wait for ever.
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "3",
    "tcp_user_timeout": "15000",
    "application_name": "tailnest",
}
_IDLE_TIMEOUT, _READ_ONLY = "25P03", "25006"


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return secrets.token_hex(12)


def is_id(text: str) -> bool:
    return re.fullmatch(r"[0-9a-f]{24}", text) is not None


def find(connection: sa.Connection, query: sa.Select, table: sa.Table, identifier: str) -> sa.Row:
    """The row of `query` for this id. Text that is no id never reaches the database, which may refuse its bytes."""
    row = connection.execute(query.where(table.c.id == identifier)).first() if is_id(identifier) else None
    if row is None:
        raise NotFound(f"There is no {table.name.removesuffix('s').replace('_', ' ')} with the id {identifier[:60]!r}.")
    return row


def storable(content: bytes, subject: str) -> bytes:
    if len(content) > _LARGEST_VALUE:
        raise LimitError(f"{subject} takes {len(content):,} bytes, past the store's limit of {_LARGEST_VALUE:,}.")
    return content


def first_line(error: BaseException) -> str:
    """A driver's complaint without the statement that follows it."""
    return (str(getattr(error, "orig", None) or error).strip().splitlines() or [type(error).__name__])[0]


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")


def _prepare_postgresql(connection: Any, _: Any) -> None:
    # A machine that vanishes in mid-transaction would otherwise hold its job's lock for hours.
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    connection.commit()


def _as_unreachable(context: sa.engine.ExceptionContext) -> Exception | None:
    """A session that timed out, or a primary that has become a standby, is an outage and no fault of ours."""
    cause = context.original_exception
    if getattr(cause, "sqlstate", None) not in (_IDLE_TIMEOUT, _READ_ONLY) or context.is_pre_ping:
        return None
    context.is_disconnect = True
    return sa.exc.OperationalError(None, None, cause)


def _create_engine(address: str) -> sa.Engine:
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise SetupError("TAILNEST_DATABASE_URL is not a URL; write postgresql://USER:PASSWORD@HOST/NAME.") from None
    options: dict[str, Any] = {"pool_size": 8, "max_overflow": 8, "hide_parameters": True}
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        engine = sa.create_engine(url, connect_args={"timeout": 30, "check_same_thread": False}, **options)
        sa.event.listen(engine, "connect", _prepare_sqlite)
        return engine
    if url.get_backend_name() in ("postgresql", "postgres"):
        url = url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_DEFAULTS, **url.query})
        engine = sa.create_engine(url, pool_pre_ping=True, **options)
        sa.event.listen(engine, "connect", _prepare_postgresql)
        sa.event.listen(engine, "handle_error", _as_unreachable, retval=True)
        return engine
    raise SetupError("TAILNEST_DATABASE_URL must name a PostgreSQL database or an SQLite file.")


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _create_engine(url)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        # SQLite's waiting writers sleep and poll; threads that queue on a lock instead get their turn at once.
        self._turn: AbstractContextManager[Any] = threading.Lock() if self.is_sqlite else nullcontext()

    def __str__(self) -> str:
        return self.engine.url.set(query={}).render_as_string(hide_password=True)

    def reading(self) -> sa.Connection:
        """A connection on which each statement sees what was committed before it."""
        return self.engine.connect()

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction. SQLite ignores FOR UPDATE, so there it holds the write lock from the start."""
        with self._turn, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def close(self) -> None:
        """Close the idle connections, as must be done before a fork. Later use opens new ones."""
        self.engine.dispose()
