"""What a result is described in: named tables of plain values, and sentences between them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

Json = dict[str, Any]
Row = Sequence[Any]
Form = Literal["plain", "level", "percent", "p_value", "correlation", "tenths", "share", "amount", "whole_amount"]
"""How a column's numbers read best. A file keeps every digit whatever the form."""


@dataclass(frozen=True)
class Column:
    heading: str
    form: Form = "plain"


@dataclass(frozen=True)
class ResultTable:
    name: str
    """Distinct within a result, and the same from result to result."""
    title: str
    columns: Sequence[Column]
    rows: Callable[[], Iterable[Row]]
    """Made when asked for, because a table can have millions of values."""
    extent: Literal["whole", "long", "wide"] = "long"
    """A screen shows all of a `whole` table, the first rows of a `long` one, and the first columns too of a `wide`."""


@dataclass(frozen=True)
class Description:
    """All that is shown of one result."""

    summary: Sequence[ResultTable | str]
    """The tables and sentences that a person reads, in order."""
    records: ResultTable
    """The main table for a program, with one observation in each row. Its columns are released."""

    def tables(self) -> Iterator[ResultTable]:
        yield from (block for block in self.summary if isinstance(block, ResultTable))
        yield self.records


def columns(*headings: str | Column) -> list[Column]:
    return [Column(heading) if isinstance(heading, str) else heading for heading in headings]


def records(headings: Sequence[str], rows: Callable[[], Iterable[Row]]) -> ResultTable:
    return ResultTable("records", "Records", columns(*headings), rows)


LEVEL = Column("Level", "level")
