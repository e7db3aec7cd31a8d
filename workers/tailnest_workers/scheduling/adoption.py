"""Putting on record the last runs of a schedule from before there were records."""

from datetime import datetime

import sqlalchemy as sa

from tailnest_workers.oversight import records
from tailnest_workers.oversight.checks import Check, ceiling_checks, compared
from tailnest_workers.oversight.moves import Snapshot, explain
from tailnest_workers.oversight.publication import Publication
from tailnest_workers.oversight.rows import HISTORY_DAYS
from tailnest_workers.scheduling.documents import Definition, Outcome
from tailnest_workers.scheduling.history import FORECAST_KIND
from tailnest_workers.scheduling.outcomes import detail_of
from tailnest_workers.store import caller, tables
from tailnest_workers.store.database import Database
from tailnest_workers.store.tables import runs, schedules
from tailnest_workers.sweeping import each

_OLD = sa.and_(runs.c.state == "succeeded", runs.c.terms.is_(None))
_WITHOUT_RECORD = sa.select(schedules).where(
    schedules.c.portfolio_id.is_(None),
    ~sa.exists().where(tables.records.c.schedule_id == schedules.c.id),
    sa.exists().where(runs.c.schedule_id == schedules.c.id, _OLD),
)


def checks_of(run: sa.Row, definition: Definition, defined_at: datetime) -> list[Check]:
    """Such a run kept only the limits that it breached. The others are known if the schedule is unchanged since."""
    horizon = run.request["horizon"]
    if defined_at <= run.finished_at:
        return ceiling_checks(definition.limits, detail_of(run).figures, horizon)
    return [compared(**breach, horizon=horizon) for breach in run.outcome["breaches"]]


def _adopt(database: Database, schedule: sa.Row) -> None:
    definition = Definition(**schedule.definition)
    if definition.request["kind"] != FORECAST_KIND:
        return
    last = sa.select(runs).where(runs.c.schedule_id == schedule.id, _OLD).order_by(runs.c.created_at.desc())
    with database.writing() as connection:
        records.lock_owner(connection, None, schedule.id)
        if connection.execute(_WITHOUT_RECORD.where(schedules.c.id == schedule.id)).first() is None:
            return
        before = None
        for run in connection.execute(last.limit(HISTORY_DAYS)).all()[::-1]:
            outcome = Outcome(**run.outcome)
            if not outcome.levels or outcome.as_of is None:
                continue
            today = Snapshot(detail_of(run).figures, {})
            publication = Publication(
                portfolio_id=None,
                schedule_id=schedule.id,
                run_id=run.id,
                job_id=run.job_id,
                started_at=run.created_at,
                as_of=outcome.as_of,
                horizon=run.request["horizon"],
                figures=today.figures,
                checks=checks_of(run, definition, schedule.updated_at),
                moves=[] if before is None else explain(before, None, today),
                stale=outcome.stale,
            )
            records.publish(connection, publication)
            before = today


@caller.acting()
def adopt_old_runs(database: Database) -> None:
    each(database, _WITHOUT_RECORD, lambda schedule: _adopt(database, schedule))
