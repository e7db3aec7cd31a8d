"""Totals that only ever rise, shared by every process."""

import sqlalchemy as sa

from tailnest_workers.store.database import upsert
from tailnest_workers.store.tables import counters

DURATION_BOUNDS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0)


def count(connection: sa.Connection, name: str, *labels: str | float | None, seconds: float = 0.0) -> None:
    insert = upsert(connection, counters)
    connection.execute(
        insert.values(name=name, labels=labels, events=1, seconds=seconds).on_conflict_do_update(
            index_elements=["name", "labels"],
            set_={"events": counters.c.events + 1, "seconds": counters.c.seconds + seconds},
        )
    )


def count_job(connection: sa.Connection, kind: str, state: str, seconds: float) -> None:
    """Count an ended job under the least bound that its duration keeps to, or under None."""
    bound = next((bound for bound in DURATION_BOUNDS if seconds <= bound), None)
    count(connection, "jobs", kind, state, bound, seconds=seconds)


def totals(connection: sa.Connection, name: str) -> list[sa.Row]:
    return list(connection.execute(sa.select(counters).where(counters.c.name == name)))
