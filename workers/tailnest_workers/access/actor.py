"""A caller who is answerable: what it changes is checked and recorded in the transaction that changes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa

from tailnest_workers.access import changes, receipts, rights, trail, visibility
from tailnest_workers.store.caller import Caller
from tailnest_workers.store.keys import Key


@dataclass
class Actor(Caller):
    name: str
    key: Key | None = None
    """Without one, anything is allowed."""
    address: str | None = None
    request_id: str | None = None
    promise: receipts.Promise | None = None

    def __post_init__(self) -> None:
        self._watcher: changes.Watcher | None = None
        if self.key is not None:
            self.key_id = self.key.id
            self.is_limited = self.key.is_limited
            self.sees_secrets = "admin" in self.key.roles

    def narrowed(self, query: sa.Select) -> sa.Select:
        return visibility.narrowed(self.key, query, self._watcher) if self.key and self.is_limited else query

    @contextmanager
    def watched(self, connection: sa.Connection) -> Iterator[None]:
        with changes.watching(connection) as self._watcher:
            yield
        made = self._watcher.changes()
        if self.key is not None:
            for change in made:
                rights.check(connection, self.key, change)
        receipts.keep(connection, self.promise, made)
        who = {"actor": self.name, "key_id": self.key_id or None, "address": self.address}
        trail.record(connection, made, **who, request_id=self.request_id)
