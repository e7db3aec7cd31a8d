"""Making, changing and deleting schedules."""

import secrets
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from tailnest.errors import InputError, explain, listed
from tailnest_workers import submission
from tailnest_workers.access.trail import without_path
from tailnest_workers.backend import Backend
from tailnest_workers.budget import check_budget
from tailnest_workers.portfolios import definitions, requests, series
from tailnest_workers.scheduling import arrivals, calendar, history, planning, webhooks
from tailnest_workers.scheduling.documents import Definition, Schedule
from tailnest_workers.store import caller, datasets, sources
from tailnest_workers.store.database import Database, find, new_id, now
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import schedules

_STATE = Schedule.model_fields.keys() - Definition.model_fields.keys()


def _as_shown(definition: dict[str, Any]) -> dict[str, Any]:
    if definition["webhook"] is None or caller.current().sees_secrets:
        return definition
    return definition | {"webhook": definition["webhook"] | {"url": without_path(definition["webhook"]["url"])}}


def _with_hidden_path(definition: Definition, stored: dict[str, Any]) -> Definition:
    """A webhook's URL that is sent back as it was shown means the one that is stored."""
    webhook, old = definition.webhook, stored["webhook"]
    if webhook is None or old is None or webhook.url != without_path(old["url"]):
        return definition
    return definition.model_copy(update={"webhook": webhook.model_copy(update={"url": old["url"]})})


def _schedule(connection: sa.Connection, row: sa.Row, drawn_secret: str | None = None) -> Schedule:
    return Schedule(
        **_as_shown(row.definition),
        id=row.id,
        next_run_at=row.next_run_at,
        last_run=history.latest(connection, row.id),
        webhook_secret=drawn_secret,
        created_at=row.created_at,
        updated_at=row.updated_at,
    )


def _parse(document: Any) -> Definition:
    """The fields of state are passed over, so that what was read can be sent back."""
    if not isinstance(document, Mapping):
        raise InputError("A schedule is a JSON object with name, cron, timezone and request.")
    try:
        definition = Definition.model_validate({key: document[key] for key in document if key not in _STATE})
    except ValidationError as error:
        raise explain(error) from None
    calendar.check(definition.cron, definition.timezone, now())
    return definition


def _dataset_ids(connection: sa.Connection, request: dict[str, Any]) -> list[str]:
    if reference := requests.reference_in(request):
        request = requests.with_data(request, definitions.read(connection, reference.id))
    return submission.Source.of(request).ids


def _plan(database: Database, definition: Definition) -> planning.RunPlan | None:
    """None for a stored portfolio that has no holdings yet, whose request can be checked only for its form."""
    if reference := requests.reference_in(definition.request):
        if reference.book is not None:
            raise InputError("portfolio.book: a schedule runs every book on one fit, so leave it out.")
        portfolio = definitions.get(database, reference.id)
        if portfolio.latest_holdings is None:
            written = requests.with_settings(requests.with_data(definition.request, portfolio), portfolio)
            submission.parse(written | {"portfolio": {}})
            return None
    return planning.plan(database, definition, {})


def _check_request(backend: Backend, definition: Definition) -> None:
    for field in ("dataset_version", "dataset_versions", "end"):
        if definition.request.get(field) is not None:
            raise InputError(f"request.{field}: a schedule runs on the newest data, so leave it out.")
    try:
        plan = _plan(backend.database, definition)
    except InputError as error:
        raise type(error)(f"request: {error}") from None
    kind = definition.request["kind"]
    if definition.limits and kind != history.FORECAST_KIND:
        raise InputError(f"limits: they apply to the VaR and ES of a risk request, not to {kind}.")
    if plan is None:
        return
    work = plan.main.work
    check_budget(work, backend.settings)
    if work.table is None:
        raise InputError(f"request.kind: a schedule runs on a dataset, which {kind} does not use.")
    if work.table.dates is None:
        raise InputError("request.dataset: it has no dates, which a schedule needs.")
    levels = definition.request.get("levels", requests.DEFAULT_LEVELS)
    for limit in definition.limits:
        if limit.level is not None and limit.level not in levels:
            raise InputError(f"limits: {limit.level} is not among the request's levels, {listed(levels)}.")
        if limit.test == "relative" and not work.request.get("benchmark"):
            raise InputError("limits: a relative rule compares the VaR with that of a `benchmark`, so give one.")


def _hold_sources(connection: sa.Connection, definition: Definition) -> dict[str, Any]:
    """Keep what the schedule needs from being deleted, and give the columns that name it."""
    reference = requests.reference_in(definition.request)
    if reference is not None:
        definitions.hold(connection, reference.id)
    dataset_ids = _dataset_ids(connection, definition.request)
    datasets.hold(connection, *dataset_ids)
    return sources.schedule_columns(dataset_ids) | {"portfolio_id": reference and reference.id}


def _columns(definition: Definition, old: sa.Row | None) -> tuple[dict[str, Any], str | None]:
    """The row for a definition, and the secret if one had to be drawn."""
    secret = definition.webhook and (definition.webhook.secret or (old and old.webhook_secret))
    drawn = secrets.token_urlsafe(32) if definition.webhook and not secret else None
    stored = definition.model_dump(mode="json")
    next_run_at = calendar.next_tick(definition.cron, definition.timezone, now()) if definition.enabled else None
    if old is not None and all(old.definition[name] == stored[name] for name in ("cron", "timezone", "enabled")):
        # A tick that is already due is not lost to a change of name.
        next_run_at = old.next_run_at
    arrival = ((old and old.arrival) or arrivals.AWAITED) if definition.on_arrival else None
    row = {"definition": stored, "webhook_secret": secret or drawn, "arrival": arrival}
    return {**row, "next_run_at": next_run_at, "updated_at": now()}, drawn


def create(backend: Backend, document: Any) -> Schedule:
    definition = _parse(document)
    if definition.webhook:
        webhooks.check_url(definition.webhook.url, backend.settings)
    _check_request(backend, definition)
    columns, drawn = _columns(definition, None)
    with backend.database.writing() as connection:
        columns |= _hold_sources(connection, definition)
        columns["series"] = series.choose(connection, columns["portfolio_id"], definition.request, None)
        insert = schedules.insert().values(id=new_id(), created_at=columns["updated_at"], **columns)
        return _schedule(connection, connection.execute(insert.returning(schedules)).one(), drawn)


def change(backend: Backend, schedule_id: str, document: Any, *, merge: bool) -> Schedule:
    """Replace the definition or, with `merge`, only the fields given."""
    while True:
        with backend.database.reading() as connection:
            seen = find(connection, sa.select(schedules), schedules, schedule_id).definition
        definition = _parse({**seen, **document} if merge and isinstance(document, Mapping) else document)
        definition = _with_hidden_path(definition, seen)
        # What is unchanged is not checked again, so that a schedule that has stopped working can be disabled.
        stored = definition.model_dump(mode="json")
        if definition.webhook and stored["webhook"] != seen["webhook"]:
            webhooks.check_url(definition.webhook.url, backend.settings)
        if (stored["request"], stored["limits"]) != (seen["request"], seen["limits"]):
            _check_request(backend, definition)
        with backend.database.writing() as connection:
            held = _hold_sources(connection, definition)
            old = find(connection, sa.select(schedules).with_for_update(key_share=True), schedules, schedule_id)
            if old.definition == seen:
                columns, drawn = _columns(definition, old)
                columns["series"] = series.choose(connection, held["portfolio_id"], definition.request, old)
                update = schedules.update().where(schedules.c.id == schedule_id).values(columns | held)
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
