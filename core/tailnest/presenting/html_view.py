"""A result as HTML: a view for a notebook's cell, and a page of its own."""

import re
from collections.abc import Iterator
from html import escape

from tailnest.presenting.descriptions import describe_result
from tailnest.presenting.excerpts import Excerpt, excerpt
from tailnest.presenting.tables import Json

_ROWS_IN_A_CELL, _ROWS_ON_A_PAGE, _TABLES_OPEN_IN_A_CELL = 12, 2000, 3

# Colours are inherited or translucent, so that a dark notebook shows it as well as a light one.
_STYLE = """
.tailnest { font: 13px/1.45 system-ui, sans-serif; max-width: 72em }
.tailnest summary { font-weight: 600; margin-top: .8em; cursor: pointer; display: list-item }
.tailnest details { overflow-x: auto }
.tailnest table { border-collapse: collapse; margin: .3em 0; font-variant-numeric: tabular-nums; table-layout: auto }
.tailnest th, .tailnest td { padding: .2em .8em; text-align: right; border-bottom: 1px solid #8884 }
.tailnest .text { text-align: left }
.tailnest p { margin: .6em 0 }
.tailnest .serious, .tailnest .caution { padding: .4em .8em; border-left: 4px solid }
.tailnest .serious { border-color: #b3261e; background: #b3261e22 }
.tailnest .caution { border-color: #c07a12; background: #c07a1222 }
.tailnest .info, .tailnest .aside { opacity: .75 }
"""
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>body {{ margin: 2em; color: #17222e }} main.tailnest {{ margin: auto; font-size: 14px }}{style}</style>
</head>
<body><main class="tailnest"><h1>{title}</h1>
{body}
</main></body>
</html>
"""
_LABELS = {"serious": "Serious warning", "caution": "Caution", "info": "For information"}


def _sentence(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _table(table: Excerpt, is_open: bool) -> str:
    def row(tag: str, cells: list[str]) -> str:
        starts = [f'<{tag} class="text">' if is_text else f"<{tag}>" for is_text in table.is_text]
        inner = "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in zip(starts, cells, strict=True))
        return f"<tr>{inner}</tr>"

    body = "".join(row("td", cells) for cells in table.rows)
    more = f'<p class="aside">And {table.more:,} more rows; tables() has them all.</p>' if table.more else ""
    return (
        f"<details{' open' * is_open}><summary>{escape(table.title)}</summary>"
        f"<table><thead>{row('th', table.headings)}</thead><tbody>{body}</tbody></table>{more}</details>"
    )


def _warnings(result: Json, *severities: str) -> Iterator[str]:
    for notice in result["warnings"]:
        if (severity := notice["severity"]) in severities:
            label = f"<b>{_LABELS[severity]}</b> ({escape(notice['code'])})"
            yield f'<p class="{severity}">{label}: {_sentence(notice["message"])}</p>'


def _blocks(result: Json, most_rows: int, most_open: float) -> Iterator[str]:
    shown = 0
    for block in describe_result(result).summary:
        if isinstance(block, str):
            yield f"<p>{_sentence(block)}</p>"
        elif table := excerpt(block, None if block.extent == "whole" else most_rows):
            yield _table(table, shown < most_open)
            shown += 1


def _closing(result: Json) -> Iterator[str]:
    yield from _warnings(result, "caution", "info")
    made = result["provenance"]
    origin = f"tailnest {made['version']}, seed {made['seed']}, data {(made['data_hash'] or 'none')[:12]}"
    yield f'<p class="aside">A loss is positive. {escape(origin)}.</p>'


def result_view(result: Json) -> str:
    """No script and no figure, so that it is light and shows wherever a notebook is read."""
    parts = [*_warnings(result, "serious"), *_blocks(result, _ROWS_IN_A_CELL, _TABLES_OPEN_IN_A_CELL)]
    # The second class keeps a notebook from reading the dollar signs in names as mathematics.
    return f'<style>{_STYLE}</style><div class="tailnest tex2jax_ignore">{"".join([*parts, *_closing(result)])}</div>'


def result_page(result: Json) -> str:
    """Every table and figure. Plotly's script is inside, so the page needs no network."""
    from tailnest.presenting.figures.choice import figures_of

    figures = [
        draw().to_html(full_html=False, include_plotlyjs=index == 0, div_id=name, config={"displaylogo": False})
        for index, (name, draw) in enumerate(figures_of(result).items())
    ]
    first, *rest = _blocks(result, _ROWS_ON_A_PAGE, float("inf"))
    parts = [*_warnings(result, "serious"), first, *figures[:1], *rest, *figures[1:], *_closing(result)]
    return _PAGE.format(title=f"tailnest {escape(result['kind'])} result", style=_STYLE, body="\n".join(parts))
