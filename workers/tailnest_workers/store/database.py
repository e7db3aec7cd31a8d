"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import re
import secrets
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from tailnest.errors import LimitError
from tailnest_workers.errors import NotFound, SetupError
from tailnest_workers.store import caller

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
_IDLE_TIMEOUT, _READ_ONLY, _DISK_FULL = "25P03", "25006", "53100"
_SEVERAL_HOSTS = re.compile(r"postgres[\w+]*://((?:[^/?]*@)?[^/?@]*,[^/?@]*(?:[/?].*)?)")


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    return secrets.token_hex(12)


def is_id(text: str) -> bool:
    return re.fullmatch(r"[0-9a-f]{24}", text) is not None


def find(connection: sa.Connection, query: sa.Select, table: sa.Table, identifier: str) -> sa.Row:
    """The row of `query` for this id. Text that is no id never reaches the database, which may refuse its bytes."""
    query = caller.current().narrowed(query.where(table.c.id == identifier))
    row = connection.execute(query).first() if is_id(identifier) else None
    if row is None:
        raise NotFound(f"There is no {table.name.removesuffix('s').replace('_', ' ')} with the id {identifier[:60]!r}.")
    return row


def upsert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that has `on_conflict_do_update`."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


def storable(content: bytes, subject: str) -> bytes:
    if len(content) > _LARGEST_VALUE:
        raise LimitError(f"{subject} takes {len(content):,} bytes, past the store's limit of {_LARGEST_VALUE:,}.")
    return content


def first_line(error: BaseException) -> str:
    """A driver's complaint without the statement that follows it."""
    return (str(getattr(error, "orig", None) or error).strip().splitlines() or [type(error).__name__])[0]


def is_disk_full(error: BaseException) -> bool:
    cause = getattr(error, "orig", None)
    return getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL" or getattr(cause, "sqlstate", "") == _DISK_FULL


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None
    # Some builds overwrite all that is deleted, which takes as much room in the log as the deletion frees.
    pragmas = ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON", "secure_delete=FAST")
    for pragma in (*pragmas, f"journal_size_limit={8 * 2**20}"):
        connection.execute(f"PRAGMA {pragma}")


def _keep_private(file: Path) -> None:
    """The database holds webhook secrets. SQLite gives its side files the mode of the main one."""
    # Closing a descriptor would drop the locks that this process holds on the file, so one that exists is not opened.
    with suppress(OSError):
        file.touch(0o600, exist_ok=False)
    for suffix in ("", "-wal", "-shm"):
        with suppress(OSError):
            file.with_name(file.name + suffix).chmod(0o600)


def _as_unreachable(context: sa.engine.ExceptionContext) -> Exception | None:
    """A session that timed out, or a primary that has become a standby, is an outage and no fault of ours."""
    cause = context.original_exception
    if getattr(cause, "sqlstate", None) not in (_IDLE_TIMEOUT, _READ_ONLY) or context.is_pre_ping:
        return None
    context.is_disconnect = True
    return sa.exc.OperationalError(None, None, cause)


def _read_url(address: str) -> sa.URL:
    try:
        if (several := _SEVERAL_HOSTS.fullmatch(address)) is None:
            return sa.make_url(address)
        # libpq's `host1,host2`, of which the one that takes writes is wanted.
        from psycopg.conninfo import conninfo_to_dict

        given = {name: str(value) for name, value in conninfo_to_dict(f"postgresql://{several[1]}").items()}
    except Exception:
        raise SetupError("TAILNEST_DATABASE_URL is not a URL; write postgresql://USER:PASSWORD@HOST/NAME.") from None
    user, password, name = (given.pop(field, None) for field in ("user", "password", "dbname"))
    given.setdefault("port", "," * given["host"].count(","))
    query = {"target_session_attrs": "read-write", **given}
    return sa.URL.create("postgresql", user, password, database=name, query=query)


def _create_engine(url: sa.URL) -> sa.Engine:
    options: dict[str, Any] = {"pool_size": 8, "max_overflow": 8, "hide_parameters": True}
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        _keep_private(Path(url.database or ""))
        engine = sa.create_engine(url, connect_args={"timeout": 30, "check_same_thread": False}, **options)
        sa.event.listen(engine, "connect", _prepare_sqlite)
        return engine
    if url.get_backend_name() in ("postgresql", "postgres"):
        url = url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_DEFAULTS, **url.query})
        # Nothing is kept in a session, not even a prepared statement, as a pooler gives each transaction another.
        engine = sa.create_engine(url, pool_pre_ping=True, connect_args={"prepare_threshold": None}, **options)
        sa.event.listen(engine, "handle_error", _as_unreachable, retval=True)
        return engine
    raise SetupError("TAILNEST_DATABASE_URL must name a PostgreSQL database or an SQLite file.")


class Database:
    def __init__(self, url: str) -> None:
        self.engine = _create_engine(_read_url(url))
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self.file = Path(self.engine.url.database or "") if self.is_sqlite else None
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
            else:
                # A machine that vanishes in mid-transaction would otherwise hold its job's lock for hours.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '60s'")
            with caller.current().watched(connection):
                yield connection

    def run_script(self, script: str) -> None:
        """Run SQLite statements that cannot stand in a transaction, each to its end."""
        with self._turn, closing(self.engine.raw_connection()) as connection:
            connection.executescript(script)

    def close(self) -> None:
        """Close the idle connections, as must be done before a fork. Later use opens new ones."""
        self.engine.dispose()
