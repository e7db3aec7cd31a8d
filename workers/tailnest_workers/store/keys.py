"""API keys. Only a digest is kept; a key has 256 random bits, so a slow hash would add nothing."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from tailnest.errors import InputError
from tailnest_workers.errors import NotFound
from tailnest_workers.store.database import Database, new_id, now
from tailnest_workers.store.tables import api_keys


@dataclass(frozen=True)
class Key:
    id: str
    name: str
    read_only: bool
    created_at: datetime
    revoked_at: datetime | None


_KEYS = sa.select(*(column for column in api_keys.c if column.name != "digest"))
_LIVE = api_keys.c.revoked_at.is_(None)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def create(database: Database, name: str, read_only: bool) -> str:
    """Make a key and return its secret, which cannot be had again."""
    if not (0 < len(name) <= 200 and name.isprintable()):
        raise InputError("A key's name is 1 to 200 printable characters.")
    secret = f"tn_{secrets.token_urlsafe(32)}"
    with database.writing() as connection:
        if connection.execute(_KEYS.where(api_keys.c.name == name, _LIVE)).first():
            raise InputError(f"A key named {name!r} exists. Choose another name, or revoke it first.")
        row = {"id": new_id(), "name": name, "digest": _digest(secret), "read_only": read_only, "created_at": now()}
        connection.execute(api_keys.insert(), row)
    return secret


def revoke(database: Database, name_or_id: str) -> None:
    named = (api_keys.c.name == name_or_id) | (api_keys.c.id == name_or_id)
    with database.writing() as connection:
        if not connection.execute(api_keys.update().where(named, _LIVE).values(revoked_at=now())).rowcount:
            raise NotFound(f"No key in use has the name or id {name_or_id!r}; `tailnest keys list` shows them.")


def every(database: Database) -> list[Key]:
    with database.reading() as connection:
        return [Key(**row._mapping) for row in connection.execute(_KEYS.order_by(api_keys.c.created_at))]


def exist(database: Database) -> bool:
    """Revoked keys count, so that revoking the last one locks the service rather than opening it."""
    with database.reading() as connection:
        return connection.execute(sa.select(api_keys.c.id).limit(1)).first() is not None


def identify(database: Database, secret: str) -> Key | None:
    with database.reading() as connection:
        row = connection.execute(_KEYS.where(api_keys.c.digest == _digest(secret), _LIVE)).first()
    return None if row is None else Key(**row._mapping)
