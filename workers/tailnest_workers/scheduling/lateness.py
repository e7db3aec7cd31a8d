"""Flagging a run that has not ended in time, and saying so while there is still something to be done about it."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from tailnest_workers.scheduling import history, outcomes, webhooks
from tailnest_workers.scheduling.documents import Definition
from tailnest_workers.store.database import Database, now
from tailnest_workers.store.tables import runs, schedules
from tailnest_workers.sweeping import each

_IN_TIME_SO_FAR = (runs.c.state == "pending") & ~runs.c.late


def _flag_if_late(database: Database, run: sa.Row, moment: datetime) -> None:
    definition = Definition(**run.definition)
    if moment - run.due_at <= timedelta(minutes=definition.late_after_minutes):
        return
    with database.writing() as connection:
        if connection.execute(runs.update().where(runs.c.id == run.id, _IN_TIME_SO_FAR).values(late=True)).rowcount:
            stamp = outcomes.terms_of(run, definition).portfolio
            webhooks.enqueue(connection, definition, history.read(connection, run.id), stamp, {})


def flag_late(database: Database, moment: datetime | None = None) -> None:
    pending = sa.select(runs.c.id, runs.c.due_at, runs.c.terms, schedules.c.definition).join_from(runs, schedules)
    each(database, pending.where(_IN_TIME_SO_FAR), lambda run: _flag_if_late(database, run, moment or now()))
