"""Breaches: each is one stretch of closes over one limit. A run opens and closes them; a person acknowledges them."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
import sqlalchemy as sa
from pydantic import Field, ValidationError

from tailnest.errors import explain
from tailnest.schema import Schema
from tailnest_workers.errors import NotFound
from tailnest_workers.oversight.checks import Check
from tailnest_workers.store.database import Database, find, is_id, new_id, now
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import breaches, records


class Comment(Schema):
    comment: str = Field(min_length=1, max_length=2000, pattern=r"\S")
    """Why it happened, and what is being done."""


class Acknowledgement(Comment):
    by: str | None
    """The name of the API key; null on a service without keys."""
    at: datetime


class LimitBreach(Check):
    """A stretch of closes over one limit, with the figures of the last of them."""

    id: str
    portfolio: str | None
    schedule: str | None
    """Set where the schedule has no stored portfolio."""
    series: str | None
    """Which of the stored portfolio's records it is on."""
    opened_on: date
    last_on: date
    closed_on: date | None
    """The first close that was within the limit again, or had no such limit."""
    business_days: int
    acknowledgements: list[Acknowledgement]


_BREACHES = sa.select(breaches, *records.c["portfolio_id", "schedule_id", "series"]).join_from(breaches, records)


def business_days(first: date, last: date) -> int:
    # No calendar of holidays is known, so one counts as a business day: a report is called for early, never late.
    return int(np.busday_count(first, np.datetime64(last) + 1))


def _breach(row: sa.Row) -> LimitBreach:
    return LimitBreach(
        **row.latest_check,
        **{name: getattr(row, name) for name in ("id", "opened_on", "last_on", "closed_on", "acknowledgements")},
        portfolio=row.portfolio_id,
        schedule=row.schedule_id,
        series=row.series,
        business_days=business_days(row.opened_on, row.last_on),
    )


def open_in(connection: sa.Connection, record_id: str) -> list[LimitBreach]:
    query = _BREACHES.where(breaches.c.record_id == record_id, breaches.c.closed_on.is_(None))
    return [_breach(row) for row in connection.execute(query)]


def follow(connection: sa.Connection, record_id: str, day: date, checks: Sequence[Check]) -> None:
    """Open, prolong and close a record's breaches by the checks of a close."""
    # One that an earlier run on this close ended is taken up again: a wrong upload must not restart its clock.
    current = sa.select(breaches).where(
        breaches.c.record_id == record_id, sa.or_(breaches.c.closed_on.is_(None), breaches.c.closed_on >= day)
    )
    known = {
        Check(**row.latest_check).subject: row for row in connection.execute(current.order_by(breaches.c.created_at))
    }
    for check in checks:
        if check.breached:
            latest = {"latest_check": check.model_dump(), "last_on": day, "closed_on": None}
            if (row := known.pop(check.subject, None)) is not None:
                prolonged = breaches.update().where(breaches.c.id == row.id)
                connection.execute(prolonged.values(**latest, opened_on=min(row.opened_on, day)))
            else:
                new = {"id": new_id(), "record_id": record_id, "opened_on": day, "created_at": now()}
                connection.execute(breaches.insert(), {**latest, **new, "acknowledgements": []})
        elif check.reason is not None:
            # What could not be judged is not known to have ended.
            known.pop(check.subject, None)
    ended = [row.id for row in known.values() if row.closed_on is None]
    connection.execute(breaches.update().where(breaches.c.id.in_(ended)).values(closed_on=day))


def write_acknowledgement(connection: sa.Connection, breach: sa.Row, acknowledgement: Acknowledgement) -> None:
    """The only change that a person makes to a breach. Its row is locked."""
    every = [*breach.acknowledgements, acknowledgement.model_dump(mode="json")]
    connection.execute(breaches.update().where(breaches.c.id == breach.id).values(acknowledgements=every))


def _find(connection: sa.Connection, query: sa.Select, breach_id: str) -> sa.Row:
    try:
        return find(connection, query, breaches, breach_id)
    except NotFound:
        raise NotFound(f"There is no breach with the id {breach_id[:60]!r}.") from None


def acknowledge(database: Database, breach_id: str, document: Any, by: str | None) -> LimitBreach:
    """Add a comment. The breach stays open for as long as it lasts."""
    try:
        comment = Comment.model_validate(document).comment
    except ValidationError as error:
        raise explain(error) from None
    with database.writing() as connection:
        breach = _find(connection, sa.select(breaches).with_for_update(), breach_id)
        write_acknowledgement(connection, breach, Acknowledgement(comment=comment, by=by, at=now()))
        return _breach(_find(connection, _BREACHES, breach_id))


def get(database: Database, breach_id: str) -> LimitBreach:
    with database.reading() as connection:
        return _breach(_find(connection, _BREACHES, breach_id))


def page(database: Database, span: Span, is_open: bool | None, **owners: str | None) -> Page[LimitBreach]:
    """The open ones first. `owners` are columns of the record, and those that are None are passed over."""
    still_open = breaches.c.closed_on.is_(None)
    query = _BREACHES.order_by(still_open.desc(), breaches.c.opened_on.desc(), breaches.c.id)
    if is_open is not None:
        query = query.where(still_open if is_open else ~still_open)
    for column, owner in owners.items():
        if owner is not None:
            query = query.where(records.c[column] == owner if is_id(owner) else sa.false())
    with database.reading() as connection:
        return span.of(connection, query, _breach)
