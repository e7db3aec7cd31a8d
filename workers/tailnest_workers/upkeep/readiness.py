"""Whether a job submitted now would run."""

import sqlalchemy as sa

from tailnest_workers.backend import Backend
from tailnest_workers.store import counters, migrating, roster
from tailnest_workers.store.database import Database
from tailnest_workers.upkeep import space

DISK_FULL = "The database's disk is full. Delete old jobs or datasets, or give it more room."


def workers(backend: Backend) -> int:
    """The processes of the workers that share both this database and this broker."""
    alive = roster.alive(backend.database)
    in_earshot = backend.broker.marked([worker.id for worker in alive])
    return sum(worker.processes for worker in alive if worker.id in in_earshot)


def _database_fault(database: Database) -> str | None:
    with database.reading() as connection:
        if migrating.revision(connection) != migrating.REVISIONS[-1]:
            return "The database's schema is not this version's."
        if not database.is_sqlite and connection.scalar(sa.text("SHOW transaction_read_only")) == "on":
            return "The database is read-only."
    if space.is_full(database):
        return DISK_FULL
    try:
        with database.writing() as connection:
            counters.count(connection, "probes")
    except sa.exc.ProgrammingError:
        return "The database refuses to write: its user lacks a privilege."
    return None


def faults(backend: Backend) -> list[str]:
    """What stands in the way. Raises while the database is unreachable."""
    found = [_database_fault(backend.database)]
    if broker_fault := backend.broker.fault():
        found.append(broker_fault)
    elif not workers(backend):
        elsewhere = "No worker listens to this broker: compare their TAILNEST_BROKER_URL and TAILNEST_BROKER_PREFIX."
        found.append(elsewhere if roster.alive(backend.database) else "No worker is running.")
    return [fault for fault in found if fault]
