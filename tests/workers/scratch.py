"""Throwaway stores on both back ends. The shared servers are only ever given a schema and a key prefix of our own."""

import os
import secrets
from contextlib import ExitStack, contextmanager

import pytest
import redis
import sqlalchemy as sa

from tailnest_workers.backend import connect
from tailnest_workers.broker import embedded
from tailnest_workers.settings import Settings
from tailnest_workers.store import migrating
from tailnest_workers.store.database import Database

BACK_ENDS = ("embedded", "cluster")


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
            migrating.migrate(database)
        yield {"database_url": url, "broker_url": broker_url, "broker_prefix": f"{name}:"}
    finally:
        with database.writing() as connection:
            connection.exec_driver_sql(f"DROP SCHEMA {name} CASCADE")
        database.close()
        with redis.Redis.from_url(broker_url) as client:
            for key in client.scan_iter(f"{name}:*"):
                client.delete(key)


@contextmanager
def scratch_backend(back_end, folder, **settings):
    """A migrated database and a broker, with no worker."""
    with ExitStack() as stack:
        if back_end == "cluster":
            urls = stack.enter_context(cluster_settings())
        else:
            urls = {"database_url": embedded.database_url(folder), "broker_url": stack.enter_context(embedded.broker())}
        backend = connect(Settings(**urls, **settings))
        stack.callback(backend.database.close)
        migrating.migrate(backend.database)
        yield backend
