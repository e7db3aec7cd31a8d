"""Making, changing and deleting schedules."""

import secrets
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from tailnest.errors import InputError, explain, listed
from tailnest_workers import submission
from tailnest_workers.backend import Backend
from tailnest_workers.scheduling import calendar, history, webhooks
from tailnest_workers.scheduling.documents import Definition, Schedule
from tailnest_workers.store import datasets
from tailnest_workers.store.database import Database, find, new_id, now
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import schedules


def _schedule(connection: sa.Connection, row: sa.Row, drawn_secret: str | None = None) -> Schedule:
    return Schedule(
        **row.definition,
        id=row.id,
        next_run_at=row.next_run_at,
        last_run=history.latest(connection, row.id),
        webhook_secret=drawn_secret,
        created_at=row.created_at,
        updated_at=row.updated_at,
    )


def _parse(document: Any) -> Definition:
    if not isinstance(document, Mapping):
        raise InputError("A schedule is a JSON object with name, cron, timezone and request.")
    try:
        definition = Definition.model_validate(document)
    except ValidationError as error:
        raise explain(error) from None
    calendar.check(definition.cron, definition.timezone, now())
    return definition


def _check_request(database: Database, definition: Definition) -> None:
    for field in ("dataset_version", "dataset_versions", "end"):
        if definition.request.get(field) is not None:
            raise InputError(f"request.{field}: a schedule runs on the newest data, so leave it out.")
    try:
        work = submission.prepare(database, definition.request).work
    except InputError as error:
        raise type(error)(f"request: {error}") from None
    request = work.request
    if work.table is None:
        raise InputError(f"request.kind: a schedule runs on a dataset, which {request['kind']} does not use.")
    if work.table.dates is None:
        raise InputError("request.dataset: it has no dates, which a schedule needs.")
    if definition.limits and request["kind"] != history.FORECAST_KIND:
        raise InputError(f"limits: they apply to the VaR and ES of a risk request, not to {request['kind']}.")
    for limit in definition.limits:
        if limit.level is not None and limit.level not in request["levels"]:
            raise InputError(f"limits: {limit.level} is not among the request's levels, {listed(request['levels'])}.")


def _columns(definition: Definition, old: sa.Row | None) -> tuple[dict[str, Any], str | None]:
    """The row for a definition, and the secret if one had to be drawn."""
    secret = definition.webhook and (definition.webhook.secret or (old and old.webhook_secret))
    drawn = secrets.token_urlsafe(32) if definition.webhook and not secret else None
    stored = definition.model_dump(mode="json")
    next_run_at = calendar.next_tick(definition.cron, definition.timezone, now()) if definition.enabled else None
    if old is not None and all(old.definition[name] == stored[name] for name in ("cron", "timezone", "enabled")):
        # A tick that is already due is not lost to a change of name.
        next_run_at = old.next_run_at
    ids = submission.Source.of(definition.request).ids
    row: dict[str, Any] = {"dataset_id": ids[0], "joined": ids if len(ids) > 1 else None}
    row |= {"definition": stored, "webhook_secret": secret or drawn}
    return {**row, "next_run_at": next_run_at, "updated_at": now()}, drawn


def create(backend: Backend, document: Any) -> Schedule:
    definition = _parse(document)
    if definition.webhook:
        webhooks.check_url(definition.webhook.url, backend.settings)
    _check_request(backend.database, definition)
    columns, drawn = _columns(definition, None)
    with backend.database.writing() as connection:
        datasets.hold(connection, *submission.Source.of(definition.request).ids)
        insert = schedules.insert().values(id=new_id(), created_at=columns["updated_at"], **columns)
        return _schedule(connection, connection.execute(insert.returning(schedules)).one(), drawn)


def change(backend: Backend, schedule_id: str, document: Any, *, merge: bool) -> Schedule:
    """Replace the definition or, with `merge`, only the fields given."""
    while True:
        with backend.database.reading() as connection:
            seen = find(connection, sa.select(schedules), schedules, schedule_id).definition
        definition = _parse({**seen, **document} if merge and isinstance(document, Mapping) else document)
        # What is unchanged is not checked again, so that a schedule that has stopped working can be disabled.
        stored = definition.model_dump(mode="json")
        if definition.webhook and stored["webhook"] != seen["webhook"]:
            webhooks.check_url(definition.webhook.url, backend.settings)
        if (stored["request"], stored["limits"]) != (seen["request"], seen["limits"]):
            _check_request(backend.database, definition)
        with backend.database.writing() as connection:
            datasets.hold(connection, *submission.Source.of(definition.request).ids)
            old = find(connection, sa.select(schedules).with_for_update(key_share=True), schedules, schedule_id)
            if old.definition == seen:
                columns, drawn = _columns(definition, old)
                update = schedules.update().where(schedules.c.id == schedule_id).values(columns)
                return _schedule(connection, connection.execute(update.returning(schedules)).one(), drawn)


def get(database: Database, schedule_id: str) -> Schedule:
    with database.reading() as connection:
        return _schedule(connection, find(connection, sa.select(schedules), schedules, schedule_id))


def page(database: Database, span: Span) -> Page[Schedule]:
    query = sa.select(schedules).order_by(schedules.c.created_at.desc(), schedules.c.id)
    with database.reading() as connection:
        return span.of(connection, query, lambda row: _schedule(connection, row))


def delete(database: Database, schedule_id: str) -> None:
    """Its history goes with it; its jobs stay."""
    with database.writing() as connection:
        find(connection, sa.select(schedules.c.id).with_for_update(), schedules, schedule_id)
        connection.execute(schedules.delete().where(schedules.c.id == schedule_id))
