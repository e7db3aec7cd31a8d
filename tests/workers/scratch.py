"""Throwaway stores on both back ends. The shared servers are only ever given a schema and a key prefix of our own."""

import os
import secrets
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import pytest
import redis
import sqlalchemy as sa

from tailnest_workers.backend import connect
from tailnest_workers.broker import embedded
from tailnest_workers.settings import Settings
from tailnest_workers.store import migrating
from tailnest_workers.store.database import Database

BACK_ENDS = ("embedded", "cluster")
_MIGRATION = []
"""The statements that made this process's first schema in PostgreSQL."""


@cache
def _migrated_file():
    """Migrating takes longer than most tests, so each process does it once for each back end and copies the outcome."""
    with tempfile.TemporaryDirectory() as folder:
        database = Database(embedded.database_url(Path(folder)))
        migrating.migrate(database)
        database.run_script("PRAGMA wal_checkpoint(TRUNCATE)")
        database.close()
        return Path(folder, "tailnest.db").read_bytes()


def _migrate_schema(database):
    if _MIGRATION:
        with database.writing() as connection:
            for statement, parameters in _MIGRATION:
                connection.exec_driver_sql(statement, parameters)
        return
    sent = []

    def record(connection, cursor, statement, parameters, *_):
        if not statement.lstrip().startswith("SELECT"):
            sent.append((statement, parameters))

    sa.event.listen(database.engine, "before_cursor_execute", record)
    migrating.migrate(database)
    sa.event.remove(database.engine, "before_cursor_execute", record)
    _MIGRATION.extend(sent)


@contextmanager
def cluster_settings(migrated=True):
    database_url, broker_url = (os.environ.get(f"TAILNEST_TEST_{name}_URL") for name in ("DATABASE", "BROKER"))
    if not database_url or not broker_url:
        pytest.skip("TAILNEST_TEST_DATABASE_URL and TAILNEST_TEST_BROKER_URL do not name a PostgreSQL and a Redis")
    name = f"tailnest_test_{secrets.token_hex(6)}"
    url = sa.make_url(database_url).update_query_dict({"options": f"-csearch_path={name}"}).render_as_string(False)
    database = Database(url)
    with database.writing() as connection:
        connection.exec_driver_sql(f"CREATE SCHEMA {name}")
    try:
        if migrated:
            _migrate_schema(database)
        yield {"database_url": url, "broker_url": broker_url, "broker_prefix": f"{name}:"}
    finally:
        with database.writing() as connection:
            connection.exec_driver_sql(f"DROP SCHEMA {name} CASCADE")
        database.close()
        with redis.Redis.from_url(broker_url) as client:
            for key in client.scan_iter(f"{name}:*"):
                client.delete(key)


@contextmanager
def scratch_backend(back_end, folder, from_nothing=False, **settings):
    """A migrated database and a broker, with no worker. `from_nothing` leaves making the SQLite file to tailnest."""
    with ExitStack() as stack:
        if back_end == "cluster":
            urls = stack.enter_context(cluster_settings())
        else:
            urls = {"database_url": embedded.database_url(folder), "broker_url": stack.enter_context(embedded.broker())}
            if not from_nothing and not (file := folder / "tailnest.db").exists():
                file.touch(0o600)
                file.write_bytes(_migrated_file())
        backend = connect(Settings(**urls, **settings))
        stack.callback(backend.database.close)
        migrating.migrate(backend.database)
        yield backend
