"""`Idempotency-Key` for whatever a call makes. A repeat is run like the first, found out, and rolled back."""

import hashlib
from dataclasses import dataclass

import sqlalchemy as sa
from pydantic_core import to_json

from tailnest.errors import InputError
from tailnest_workers.access.changes import Change, Kind
from tailnest_workers.store.database import upsert
from tailnest_workers.store.tables import receipts


@dataclass(frozen=True)
class Promise:
    """That under this key, one thing of this kind is made at most."""

    idempotency_key: str
    kind: Kind


class AlreadyMade(Exception):
    def __init__(self, subject: str) -> None:
        self.subject = subject


def _fingerprint(change: Change) -> str:
    # A secret that was not given is drawn anew each time.
    fields = {name: value for name, value in (change.new or {}).items() if name != "webhook_secret"}
    return hashlib.sha256(to_json([change.kind, fields])).hexdigest()


def _claim(connection: sa.Connection, promise: Promise, made: Change) -> None:
    row = {"idempotency_key": promise.idempotency_key, "fingerprint": _fingerprint(made), "subject": made.subject}
    connection.execute(upsert(connection, receipts).values(row).on_conflict_do_nothing())
    first = connection.execute(sa.select(receipts).filter_by(idempotency_key=promise.idempotency_key)).one()
    if first.fingerprint != row["fingerprint"]:
        raise InputError("Idempotency-Key: it was used for a request that differs. Send a new key.")
    if first.subject != made.subject:
        raise AlreadyMade(first.subject)


def keep(connection: sa.Connection, promise: Promise | None, changes: list[Change]) -> None:
    for change in changes:
        if change.action == "delete" and change.kind != "holdings":
            connection.execute(receipts.delete().where(receipts.c.subject == change.subject))
        elif promise is not None and (change.action, change.kind) == ("create", promise.kind):
            _claim(connection, promise, change)
