"""Results as tables for a terminal. Long lists are cut short here; `--json` has everything."""

from collections.abc import Callable, Iterable, Iterator

from rich import box
from rich.console import Console, JustifyMethod, RenderableType
from rich.table import Table
from rich.text import Text

from tailnest.notices import Notice, Severity, serious_first
from tailnest.presenting import Json, ResultTable, describe_result, excerpt, printable

_MOST_ROWS, _GAP = 30, 2
# The words carry the severity where there is no colour.
_LABELS_AND_STYLES: dict[Severity, tuple[str, str]] = {
    "serious": ("SERIOUS. ", "bold red"),
    "caution": ("", "yellow"),
    "info": ("For information. ", "dim"),
}


def plain(text: str, style: str = "") -> Text:
    """Names come from files, so neither Rich's markup nor the terminal's escapes may act."""
    return Text(printable(text), style)


def _side_by_side(widths: list[int], room: int) -> Iterator[list[int]]:
    """The columns in groups that fit the screen, each led by the first, so that no name or number is broken."""
    group = [0]
    for column in range(1, len(widths)):
        if len(group) > 1 and sum(widths[each] + _GAP for each in group) + widths[column] > room:
            yield group
            group = [0]
        group.append(column)
    yield group


def _drawn(table: ResultTable, room: int) -> Iterator[RenderableType]:
    shown = excerpt(table, None if table.extent == "whole" else _MOST_ROWS)
    if shown is None:
        return
    yield plain(shown.title, "bold")
    widths = [min(max(map(len, cells)), room // 2) for cells in zip(shown.headings, *shown.rows, strict=True)]
    for number, group in enumerate(_side_by_side(widths, room)):
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column in group:
            justify: JustifyMethod = "left" if shown.is_text[column] else "right"
            grid.add_column(plain(shown.headings[column]), justify=justify, overflow="fold")
        for row in shown.rows:
            grid.add_row(*(plain(row[column]) for column in group))
        yield from (plain(""), grid) if number else (grid,)
    if shown.more:
        yield plain(f"... and {shown.more:,} more rows; --json has them all.")
    yield plain("")


def show_blocks(blocks: Iterable[ResultTable | str]) -> None:
    """Print tables and sentences to stdout."""
    console = Console()
    if not console.is_terminal:
        console.width = 200
    for block in blocks:
        for renderable in (plain(block), plain("")) if isinstance(block, str) else _drawn(block, console.width):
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
