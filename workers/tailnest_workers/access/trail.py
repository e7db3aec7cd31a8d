"""The audit trail: who changed what, when, from where, and from what to what."""

import hashlib
import json
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

import sqlalchemy as sa
from pydantic_core import to_jsonable_python

from tailnest.schema import Schema
from tailnest_workers.access.changes import Action, Change, Fields, Kind
from tailnest_workers.store.database import Database, now
from tailnest_workers.store.paging import Page, Span
from tailnest_workers.store.tables import audit

_LARGEST_VALUE = 50_000


class AuditEntry(Schema):
    """One change to one thing."""

    id: int
    at: datetime
    actor: str
    """The key's name; else `anonymous`, `retention`, or the user at the command line."""
    key_id: str | None
    address: str | None
    """The caller's network address, or the machine of the command line."""
    request_id: str | None
    action: Action
    kind: Kind
    subject: str
    """The id of the thing; for holdings, of their portfolio."""
    name: str | None
    old: dict[str, Any] | None
    new: dict[str, Any] | None
    """With `old`, the fields that differ."""


def without_path(url: str) -> str:
    """For chat services, whoever knows a webhook's path can post to it."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}/…"


def _shown(name: str, value: Any) -> Any:
    if name == "webhook_secret":
        return value and "…"
    if name == "webhook":
        return value and {"url": without_path(value["url"]), "on": value["on"]}
    value = to_jsonable_python(value)
    if len(text := json.dumps(value)) > _LARGEST_VALUE and name != "limits":
        return {"bytes": len(text), "sha256": hashlib.sha256(text.encode()).hexdigest()}
    return value


def _side(fields: Fields | None, change: Change) -> Fields | None:
    # Holdings have no id of their own, so their date is always given.
    names = dict.fromkeys([*(["date"] if change.kind == "holdings" else []), *change.touched])
    return fields and {name: _shown(name, fields.get(name)) for name in names}


def record(connection: sa.Connection, changes: list[Change], **who: str | None) -> None:
    for change in changes:
        what = {"action": change.action, "kind": change.kind, "subject": change.subject}
        sides = {"old": _side(change.old, change), "new": _side(change.new, change)}
        name = (change.new or change.old or {}).get("name")
        connection.execute(audit.insert(), {"at": now(), **who, **what, "name": name, **sides})


def made_by(key_id: str, kind: Kind) -> sa.Select:
    """The ids of what a key has made."""
    return sa.select(audit.c.subject).filter_by(key_id=key_id, kind=kind, action="create").correlate(None)


def page(
    database: Database, span: Span, since: datetime | None, until: datetime | None, **filters: str | None
) -> Page[AuditEntry]:
    query = sa.select(audit).order_by(audit.c.id.desc())
    query = query.filter_by(**{name: value for name, value in filters.items() if value is not None})
    query = query.where(audit.c.at >= since) if since else query
    query = query.where(audit.c.at < until) if until else query
    with database.reading() as connection:
        return span.of(connection, query, lambda row: AuditEntry(**row._mapping))
