"""Results as tables for a terminal. Long lists are cut short here; `--json` has everything."""

import itertools
from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from tailnest.notices import Notice, Severity, serious_first
from tailnest.presenting import Json, ResultTable, describe_result, written

_MOST_ROWS = 30
_MOST_ASSETS = 8
# The words carry the severity where there is no colour.
_LABELS_AND_STYLES: dict[Severity, tuple[str, str]] = {
    "serious": ("SERIOUS. ", "bold red"),
    "caution": ("", "yellow"),
    "info": ("For information. ", "dim"),
}


def plain(text: str, style: str = "") -> Text:
    """Names come from files, so neither Rich's markup nor the terminal's escapes may act."""
    return Text("".join(character if character.isprintable() else " " for character in text), style)


def _drawn(table: ResultTable) -> Iterator[RenderableType]:
    rows = iter(table.rows())
    shown = list(rows if table.extent == "whole" else itertools.islice(rows, _MOST_ROWS))
    if not shown:
        return
    title, columns = table.title, table.columns
    if table.extent == "wide" and len(columns) > 1 + _MOST_ASSETS:
        title += f" (the first {_MOST_ASSETS} of {len(columns) - 1} assets)"
        columns = columns[: 1 + _MOST_ASSETS]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, column in enumerate(columns):
        grid.add_column(plain(column.heading), justify="right" if number else "left", overflow="fold")
    for row in shown:
        grid.add_row(*(plain(written(value, column.form)) for column, value in zip(columns, row, strict=False)))
    yield plain(title, "bold")
    yield grid
    if more := sum(1 for _ in rows):
        yield plain(f"... and {more:,} more rows; --json has them all.")
    yield plain("")


def show_warnings(warnings: Iterable[Json]) -> None:
    """Print them to stderr, serious ones first."""
    console = Console(stderr=True, soft_wrap=True)
    for notice in serious_first(Notice(**warning) for warning in warnings):
        label, style = _LABELS_AND_STYLES[notice.severity]
        console.print(plain(f"Warning ({notice.code}): {label}{notice.message}", style))


def show(result: Json) -> None:
    """Print the tables to stdout, and the warnings and the seed to stderr."""
    console = Console()
    if not console.is_terminal:
        console.width = 200
    for block in describe_result(result).summary:
        for renderable in (plain(block), plain("")) if isinstance(block, str) else _drawn(block):
            console.print(renderable)
    show_warnings(result["warnings"])
    Console(stderr=True).print(plain(f"Seed: {result['provenance']['seed']}"))
