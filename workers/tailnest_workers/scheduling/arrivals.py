"""Whether the day's prices and holdings are in, for a schedule that runs as soon as they are."""

from dataclasses import dataclass

import sqlalchemy as sa

from tailnest_workers.portfolios import holdings
from tailnest_workers.store import datasets, sources
from tailnest_workers.store.database import Database
from tailnest_workers.store.tables import runs

AWAITED, RAN = "awaited", "ran"


@dataclass(frozen=True)
class Inputs:
    """What a run would take if it started now."""

    versions: sources.Versions
    holdings_version: int | None
    complete: bool
    """Every dataset ends on the same close, and a stored portfolio has holdings of that date."""


def inputs(database: Database, schedule: sa.Row) -> Inputs:
    versions = datasets.newest(database, schedule.joined or [schedule.dataset_id])
    closes = {datasets.get(database, dataset_id, version).last_date for dataset_id, version in versions.items()}
    if schedule.portfolio_id is None:
        return Inputs(versions, None, complete=len(closes) == 1)
    with database.reading() as connection:
        held = holdings.latest(connection, schedule.portfolio_id, max(filter(None, closes), default=None))
    return Inputs(versions, held.version if held else None, complete=held is not None and closes == {held.date})


def last_run_on(connection: sa.Connection, schedule: sa.Row, present: Inputs) -> sa.Row | None:
    """The schedule's last run, if it took these very inputs."""
    columns = (runs.c.dataset_id, runs.c.dataset_version, runs.c.joined, runs.c.terms, runs.c.state)
    query = sa.select(*columns).where(runs.c.schedule_id == schedule.id).order_by(runs.c.created_at.desc())
    last = connection.execute(query.limit(1)).first()
    if last is None:
        return None
    taken = sources.versions_of(last), (last.terms or {}).get("holdings_version")
    return last if taken == (present.versions, present.holdings_version) else None
