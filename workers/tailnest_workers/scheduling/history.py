"""Reading a schedule's runs."""

import sqlalchemy as sa

from tailnest_workers.scheduling.documents import Delivery, Run
from tailnest_workers.store import caller, sources
from tailnest_workers.store.database import Database, find
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import deliveries, runs, schedules

FORECAST_KIND = "risk"

_RUNS = sa.select(*(column for column in runs.c if column.name not in ("request", "terms", "detail")))
_DELIVERIES = sa.select(*(deliveries.c[name] for name in Delivery.model_fields)).order_by(deliveries.c.event)


def _run(connection: sa.Connection, row: sa.Row) -> Run:
    sent = connection.execute(_DELIVERIES.where(deliveries.c.run_id == row.id))
    return Run(
        **(row.outcome or {}),
        **{name: getattr(row, name) for name in Run.model_fields if name in runs.c},
        schedule=row.schedule_id,
        job=row.job_id,
        dataset=row.dataset_id,
        dataset_versions=sources.versions_of(row),
        deliveries=[Delivery(**delivery._mapping) for delivery in sent],
    )


def _newest_first(schedule_id: str) -> sa.Select:
    return _RUNS.where(runs.c.schedule_id == schedule_id).order_by(runs.c.due_at.desc())


def read(connection: sa.Connection, run_id: str) -> Run:
    return _run(connection, find(connection, _RUNS, runs, run_id))


def latest(connection: sa.Connection, schedule_id: str, *conditions: sa.ColumnElement[bool]) -> Run | None:
    query = caller.current().narrowed(_newest_first(schedule_id).where(*conditions))
    row = connection.execute(query.limit(1)).first()
    return None if row is None else _run(connection, row)


def page(database: Database, schedule_id: str, span: Span) -> Page[Run]:
    with database.reading() as connection:
        find(connection, sa.select(schedules.c.id), schedules, schedule_id)
        return span.of(connection, _newest_first(schedule_id), lambda row: _run(connection, row))
