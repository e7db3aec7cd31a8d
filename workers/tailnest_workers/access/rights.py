"""Whether a key may make a change. It is judged by what the transaction did, whichever route it came by."""

import sqlalchemy as sa

from tailnest_workers.access.changes import Change, Kind
from tailnest_workers.access.trail import made_by
from tailnest_workers.errors import Forbidden
from tailnest_workers.store.keys import Key, Role
from tailnest_workers.store.tables import audit


def _made(connection: sa.Connection, key: Key, kind: Kind, subject: str) -> bool:
    return connection.execute(made_by(key.id, kind).where(audit.c.subject == subject)).first() is not None


def _require(key: Key, role: Role, deed: str) -> None:
    if role not in key.roles:
        raise Forbidden(f"The key {key.name!r} may not {deed}: that takes the role `{role}`.")


def _require_own(connection: sa.Connection, key: Key, kind: Kind, subject: str) -> None:
    if not ("analyse" in key.roles and _made(connection, key, kind, subject)):
        _require(key, "admin", f"change a {kind} that it did not make")


def _check_definition(connection: sa.Connection, key: Key, change: Change) -> None:
    """Of a schedule or a portfolio."""
    if "limits" in change.touched:
        _require(key, "limits", "set or remove limits")
    if not set(change.touched) - {"limits", "version"}:
        return
    if change.old is not None:
        _require_own(connection, key, change.kind, change.subject)
        # Pausing a schedule, or changing its model, gets round a limit as surely as raising it does.
        if change.old.get("limits"):
            _require(key, "limits", f"change a {change.kind} that has limits")
    # A schedule's runs become its portfolio's record.
    if portfolio_id := (change.new or {}).get("portfolio_id"):
        _require_own(connection, key, "portfolio", portfolio_id)


def _check_dataset(connection: sa.Connection, key: Key, change: Change) -> None:
    if change.subject not in (key.datasets or ()) and not _made(connection, key, "dataset", change.subject):
        raise Forbidden(f"The key {key.name!r} may only read this dataset, which it sees through a portfolio.")


def check(connection: sa.Connection, key: Key, change: Change) -> None:
    if key.is_limited and change.kind == "dataset" and change.action != "create":
        _check_dataset(connection, key, change)
    if "admin" in key.roles:
        return
    if change.kind in ("schedule", "portfolio"):
        _check_definition(connection, key, change)
    elif change.kind == "holdings":
        _require_own(connection, key, "portfolio", change.subject)
    elif change.kind == "breach":
        _require(key, "limits", "acknowledge a breach")
    elif change.action != "create":
        _require_own(connection, key, change.kind, change.subject)
