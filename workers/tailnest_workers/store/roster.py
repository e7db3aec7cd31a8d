"""Which workers are alive, for readiness, metrics and rolling upgrades."""

from datetime import datetime

import sqlalchemy as sa

from tailnest.version import __version__
from tailnest_workers.store.database import Database, now
from tailnest_workers.store.tables import workers


def check_in(database: Database, worker_id: str, processes: int, until: datetime) -> None:
    with database.writing() as connection:
        if not connection.execute(workers.update().where(workers.c.id == worker_id).values(alive_until=until)).rowcount:
            connection.execute(workers.delete().where(workers.c.alive_until < now()))
            row = {"id": worker_id, "version": __version__, "processes": processes, "alive_until": until}
            connection.execute(workers.insert(), row)


def check_out(database: Database, worker_id: str | None = None) -> None:
    """Strike off one worker, or all of them."""
    with database.writing() as connection:
        connection.execute(workers.delete().where(sa.true() if worker_id is None else workers.c.id == worker_id))


def alive(database: Database) -> list[sa.Row]:
    with database.reading() as connection:
        return list(connection.execute(sa.select(workers).where(workers.c.alive_until >= now())))
