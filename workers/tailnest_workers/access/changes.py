"""What a transaction changed, found by watching its statements, so that no code which writes has to say so."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from tailnest.schema import Schema
from tailnest_workers.portfolios.documents import PortfolioDefinition
from tailnest_workers.scheduling.documents import Definition
from tailnest_workers.store import tables

Kind = Literal["dataset", "job", "schedule", "run", "portfolio", "holdings", "breach", "key"]
Action = Literal["create", "change", "delete"]
Fields = dict[str, Any]


@dataclass(frozen=True)
class _Watch:
    kind: Kind
    columns: Sequence[str | sa.Label]
    """Those that say something to a person. Any other stays out of the trail, so a new secret cannot slip in."""
    subject: str = "id"


_versions = tables.dataset_versions.c
_NEWEST = sa.select(_versions.description).where(
    _versions.dataset_id == tables.datasets.c.id, _versions.version == tables.datasets.c.latest_version
)
WATCHED = {
    tables.datasets: _Watch("dataset", ["name", "latest_version", _NEWEST.scalar_subquery().label("description")]),
    tables.jobs: _Watch(
        "job", ["kind", "state", "dataset_id", "dataset_version", "joined", "portfolio_id", "schedule_id"]
    ),
    tables.schedules: _Watch("schedule", ["definition", "webhook_secret", "portfolio_id", "series"]),
    tables.runs: _Watch("run", ["schedule_id", "cause"]),
    tables.portfolios: _Watch("portfolio", ["definition", "version"]),
    tables.holdings: _Watch("holdings", ["date", "version", "content", "withdrawn_at"], subject="portfolio_id"),
    tables.breaches: _Watch("breach", ["acknowledgements"]),
    tables.api_keys: _Watch("key", ["name", "roles", "portfolios", "datasets", "expires_at", "revoked_at"]),
}
_DEFINITIONS: dict[sa.Table, type[Schema]] = {tables.schedules: Definition, tables.portfolios: PortfolioDefinition}
_ABOUT_THE_UPLOAD = ("assets", "warnings", "reading")


@dataclass(frozen=True)
class Change:
    """One row before and after, secrets included."""

    kind: Kind
    subject: str
    old: Fields | None
    new: Fields | None

    @property
    def action(self) -> Action:
        return "create" if self.old is None else "delete" if self.new is None else "change"

    @property
    def touched(self) -> list[str]:
        """The fields that differ. One that is absent, null or empty on both sides does not."""
        old, new = self.old or {}, self.new or {}
        return [name for name in {**old, **new} if _plain(old.get(name)) != _plain(new.get(name))]


def _plain(value: Any) -> Any:
    return None if value in ([], {}) else value


def _fields(table: sa.Table, row: sa.Row, skipped: int) -> Fields:
    fields: Fields = dict(zip(row._fields[skipped:], row[skipped:], strict=True))
    if "definition" in fields:
        # One that was stored before some field existed has that field's default, and writing it out is no change.
        fields["definition"] = _DEFINITIONS[table].model_validate(fields["definition"]).model_dump(mode="json")
    documents = fields.pop("definition", {}) | (fields.pop("description", None) or {})
    return fields | {name: value for name, value in documents.items() if name not in _ABOUT_THE_UPLOAD}


def _read(connection: sa.Connection, table: sa.Table, which: Any, lock: bool = False) -> dict[tuple, Fields]:
    """By primary key."""
    key = list(table.primary_key)
    columns = [table.c[column] if isinstance(column, str) else column for column in WATCHED[table].columns]
    query = sa.select(*(part.label(f"key_{part.name}") for part in key), *columns)
    query = query if which is None else query.where(which)
    rows = connection.execute(query.with_for_update(key_share=True) if lock else query)
    return {tuple(row[: len(key)]): _fields(table, row, len(key)) for row in rows}


def _having_key(table: sa.Table, keys: Sequence[tuple]) -> sa.ColumnElement[bool]:
    return sa.tuple_(*table.primary_key).in_(keys)


class Watcher:
    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        self._before: dict[sa.Table, dict[tuple, Fields | None]] = {}

    def note(self, _: sa.Connection, statement: Any, many: list[Fields], one: Fields, __: Any) -> None:
        """Read the rows that a statement is about to write, as they are now."""
        if not isinstance(statement, sa.UpdateBase) or statement.table not in WATCHED:
            return
        table: Any = statement.table
        found: dict[tuple, Fields | None] = {}
        if isinstance(statement, sa.Insert):
            written = statement.compile(dialect=self._connection.dialect).params
            keys = [tuple((written | given)[part.name] for part in table.primary_key) for given in many or [one]]
            found = dict.fromkeys(keys)
        elif isinstance(statement, sa.Update | sa.Delete):
            found = dict(_read(self._connection, table, statement.whereclause, lock=True))
        if found:
            self._before[table] = found | self._before.get(table, {})

    def inserted(self, table: sa.Table) -> sa.ColumnElement[bool]:
        """The rows that are new in this transaction."""
        keys = [key for key, old in self._before.get(table, {}).items() if old is None]
        return _having_key(table, keys) if keys else sa.false()

    def changes(self) -> list[Change]:
        found = []
        for table, before in self._before.items():
            after, watch = _read(self._connection, table, _having_key(table, list(before))), WATCHED[table]
            place = [part.name for part in table.primary_key].index(watch.subject)
            found += [Change(watch.kind, key[place], old, after.get(key)) for key, old in before.items()]
        return [change for change in found if change.touched]


@contextmanager
def watching(connection: sa.Connection) -> Iterator[Watcher]:
    watcher = Watcher(connection)
    sa.event.listen(connection, "before_execute", watcher.note)
    try:
        yield watcher
    finally:
        sa.event.remove(connection, "before_execute", watcher.note)
