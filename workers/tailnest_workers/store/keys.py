"""API keys. Only a digest is kept; a key has 256 random bits, so a slow hash would add nothing."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, get_args

import sqlalchemy as sa

from tailnest.errors import InputError, listed
from tailnest.schema import Schema
from tailnest_workers.errors import NotFound
from tailnest_workers.store import tables
from tailnest_workers.store.database import Database, find, new_id, now
from tailnest_workers.store.tables import api_keys

Role = Literal["admin", "view", "analyse", "limits", "metrics"]


class Key(Schema):
    """Who holds a key, and what it allows."""

    id: str
    name: str
    roles: list[Role]
    portfolios: list[str] | None
    datasets: list[str] | None
    """With `portfolios`, the ids that it is limited to. Both are null if it is not limited."""
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None

    @property
    def is_limited(self) -> bool:
        return self.portfolios is not None

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= now()


_KEYS = sa.select(*(column for column in api_keys.c if column.name != "digest"))
_LIVE = api_keys.c.revoked_at.is_(None)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def _key(row: sa.Row) -> Key:
    columns = dict(row._mapping)
    before_roles = ["view" if columns.pop("read_only") else "admin"]
    return Key(**columns | {"roles": row.roles or before_roles})


def create(
    database: Database,
    name: str,
    read_only: bool = False,
    *,
    roles: Sequence[str] = (),
    portfolios: Sequence[str] = (),
    datasets: Sequence[str] = (),
    expires_at: datetime | None = None,
) -> str:
    """Make a key and return its secret, which cannot be had again. Without roles it is an admin's, or a viewer's."""
    if not (0 < len(name) <= 200 and name.isprintable()):
        raise InputError("A key's name is 1 to 200 printable characters.")
    roles = list(dict.fromkeys(roles)) or ["view" if read_only else "admin"]
    if unknown := [role for role in roles if role not in get_args(Role)]:
        raise InputError(f"There is no role {unknown[0]!r}; there are {listed(get_args(Role))}.")
    if read_only and roles != ["view"]:
        raise InputError("A read-only key has the role `view` and no other. Leave one of the two out.")
    if "metrics" in roles and (portfolios or datasets):
        raise InputError("Metrics cover every portfolio, so a key for them cannot be limited to some.")
    if expires_at is not None and expires_at <= now():
        raise InputError(f"The key would have expired already, at {expires_at:%Y-%m-%d %H:%M %Z}.")
    secret = f"tn_{secrets.token_urlsafe(32)}"
    row: dict[str, object] = {
        "id": new_id(),
        "name": name,
        "digest": _digest(secret),
        "created_at": now(),
        "expires_at": expires_at,
    }
    row |= {"roles": roles, "read_only": set(roles) <= {"view", "metrics"}}
    if portfolios or datasets:
        row |= {"portfolios": list(portfolios), "datasets": list(datasets)}
    with database.writing() as connection:
        if connection.execute(_KEYS.where(api_keys.c.name == name, _LIVE)).first():
            raise InputError(f"A key named {name!r} exists. Choose another name, or revoke it first.")
        for table, identifiers in ((tables.portfolios, portfolios), (tables.datasets, datasets)):
            for identifier in identifiers:
                find(connection, sa.select(table.c.id), table, identifier)
        connection.execute(api_keys.insert(), row)
    return secret


def revoke(database: Database, name_or_id: str) -> None:
    named = (api_keys.c.name == name_or_id) | (api_keys.c.id == name_or_id)
    with database.writing() as connection:
        if not connection.execute(api_keys.update().where(named, _LIVE).values(revoked_at=now())).rowcount:
            raise NotFound(f"No key in use has the name or id {name_or_id!r}; `tailnest keys list` shows them.")


def every(database: Database) -> list[Key]:
    with database.reading() as connection:
        return [_key(row) for row in connection.execute(_KEYS.order_by(api_keys.c.created_at))]


def exist(database: Database) -> bool:
    """Revoked keys count, so that revoking the last one locks the service rather than opening it."""
    with database.reading() as connection:
        return connection.execute(sa.select(api_keys.c.id).limit(1)).first() is not None


def identify(database: Database, secret: str) -> Key | None:
    with database.reading() as connection:
        row = connection.execute(_KEYS.where(api_keys.c.digest == _digest(secret), _LIVE)).first()
    return None if row is None else _key(row)
