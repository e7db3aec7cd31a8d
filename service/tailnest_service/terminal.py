"""Results as tables for a terminal. Long lists are cut short here; `--json` has everything."""

from collections.abc import Callable, Iterable, Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from tailnest.notices import Notice, Severity, serious_first
from tailnest.presenting import Json, ResultTable, describe_result, excerpt, printable

_MOST_ROWS = 30
# The words carry the severity where there is no colour.
_LABELS_AND_STYLES: dict[Severity, tuple[str, str]] = {
    "serious": ("SERIOUS. ", "bold red"),
    "caution": ("", "yellow"),
    "info": ("For information. ", "dim"),
}


def plain(text: str, style: str = "") -> Text:
    """Names come from files, so neither Rich's markup nor the terminal's escapes may act."""
    return Text(printable(text), style)


def _drawn(table: ResultTable) -> Iterator[RenderableType]:
    shown = excerpt(table, None if table.extent == "whole" else _MOST_ROWS)
    if shown is None:
        return
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading, is_text in zip(shown.headings, shown.is_text, strict=True):
        grid.add_column(plain(heading), justify="left" if is_text else "right", overflow="fold")
    for row in shown.rows:
        grid.add_row(*map(plain, row))
    yield plain(shown.title, "bold")
    yield grid
    if shown.more:
        yield plain(f"... and {shown.more:,} more rows; --json has them all.")
    yield plain("")


def show_blocks(blocks: Iterable[ResultTable | str]) -> None:
    """Print tables and sentences to stdout."""
    console = Console()
    if not console.is_terminal:
        console.width = 200
    for block in blocks:
        for renderable in (plain(block), plain("")) if isinstance(block, str) else _drawn(block):
            console.print(renderable)


def show_warnings(warnings: Iterable[Json], reworded: Callable[[str], str] = str) -> None:
    """Print them to stderr, serious ones first."""
    console = Console(stderr=True, soft_wrap=True)
    for notice in serious_first(Notice(**warning) for warning in warnings):
        label, style = _LABELS_AND_STYLES[notice.severity]
        console.print(plain(f"Warning ({notice.code}): {label}{reworded(notice.message)}", style))


def show(result: Json, reworded: Callable[[str], str] = str) -> None:
    """Print the tables to stdout, and the warnings and the seed to stderr."""
    show_blocks(reworded(block) if isinstance(block, str) else block for block in describe_result(result).summary)
    show_warnings(result["warnings"], reworded)
    Console(stderr=True).print(plain(f"Seed: {result['provenance']['seed']}"))
