"""As much of a table as a screen has room for, in words."""

from dataclasses import dataclass
from itertools import islice

from tailnest.presenting.tables import ResultTable
from tailnest.presenting.wording import written

_MOST_ASSETS = 8


@dataclass(frozen=True)
class Excerpt:
    title: str
    headings: list[str]
    rows: list[list[str]]
    is_text: list[bool]
    """For each column: whether it reads from the left, as numbers do not."""
    more: int
    """The rows that are not shown."""


def printable(text: str) -> str:
    """Names come from files, and must not bring a terminal's escapes with them."""
    return "".join(character if character.isprintable() else " " for character in text)


def excerpt(table: ResultTable, most_rows: int | None) -> Excerpt | None:
    """None for an empty table."""
    rows = iter(table.rows())
    shown = list(islice(rows, most_rows))
    if not shown:
        return None
    title, columns = table.title, table.columns
    if table.extent == "wide" and len(columns) > 1 + _MOST_ASSETS:
        title += f" (the first {_MOST_ASSETS} of {len(columns) - 1} assets)"
        columns = columns[: 1 + _MOST_ASSETS]
    return Excerpt(
        printable(title),
        [printable(column.heading) for column in columns],
        [[printable(written(cell, each.form)) for each, cell in zip(columns, row, strict=False)] for row in shown],
        [index == 0 or any(isinstance(row[index], str) for row in shown) for index in range(len(columns))],
        sum(1 for _ in rows),
    )
