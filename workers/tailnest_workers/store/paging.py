"""One page of a list."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import sqlalchemy as sa

from tailnest.schema import Schema
from tailnest_workers.store import caller

Item = TypeVar("Item")


class Page(Schema, Generic[Item]):
    """Part of a list that runs from the newest to the oldest."""

    items: list[Item]
    total: int
    limit: int
    offset: int


@dataclass(frozen=True)
class Span:
    limit: int = 50
    offset: int = 0

    def of(self, connection: sa.Connection, query: sa.Select, build: Callable[[sa.Row], Item]) -> Page[Item]:
        query = caller.current().narrowed(query)
        total = connection.scalar(query.with_only_columns(sa.func.count(), maintain_column_froms=True).order_by(None))
        rows = connection.execute(query.limit(self.limit).offset(self.offset)).all()
        return Page(items=[build(row) for row in rows], total=total or 0, limit=self.limit, offset=self.offset)
