"""A result in a few lines of text."""

import textwrap
from collections.abc import Iterator

from tailnest.presenting.descriptions import describe_result
from tailnest.presenting.excerpts import Excerpt, excerpt, printable
from tailnest.presenting.tables import Json

_MOST_ROWS, _ENOUGH_LINES, _MOST_SERIOUS = 8, 7, 2
_LONGEST_CELL, _LONGEST_SENTENCE = 40, 240


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3]}..."


def _lines(table: Excerpt) -> Iterator[str]:
    rows = [[_cut(cell, _LONGEST_CELL) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield table.title
    for row in rows:
        cells = zip(row, widths, table.is_text, strict=True)
        yield "  " + "  ".join(cell.ljust(w) if is_text else cell.rjust(w) for cell, w, is_text in cells).rstrip()
    if table.more:
        yield f"  and {table.more:,} more rows"


def _sentence(text: str) -> list[str]:
    return textwrap.wrap(_cut(printable(text), _LONGEST_SENTENCE), 120)


def result_text(result: Json, name: str) -> str:
    """The first of its tables, and its warnings: the serious ones in words, and the others by their codes."""
    body: list[str] = []
    for block in describe_result(result).summary:
        if len(body) >= _ENOUGH_LINES:
            break
        if isinstance(block, str):
            body += _sentence(block)
        elif table := excerpt(block, _MOST_ROWS):
            body += _lines(table)
    serious = [notice for notice in result["warnings"] if notice["severity"] == "serious"][:_MOST_SERIOUS]
    alerts = [line for notice in serious for line in _sentence(f"SERIOUS ({notice['code']}): {notice['message']}")]
    codes = dict.fromkeys(notice["code"] for notice in result["warnings"])
    listing = _sentence(f"Warnings: {', '.join(codes)}.") if codes else []
    return "\n".join([f"<{name}: see .tables(), .plot() and .warnings>", *alerts, *body, *listing])
